-- A small application's tables, with random key types and rows, for random_statements.sql.
--
--   CALL make_tables();    makes them anew. Drop the indexes on them first.
--   CALL change_tables();  inserts, updates and deletes in each.
--
-- There are three kinds of entity, each with a table of its name. `links` says how they are tied.
\i sql/include/dice.sql
CREATE EXTENSION citext;

-- The entities are numbered from 1 to `size`, and later ones up to `size` + 3.
CREATE TABLE kinds (kind text PRIMARY KEY, size int, key_type text);
INSERT INTO kinds VALUES ('item', 24), ('label', 6), ('person', 9);

-- Each link in both directions. `mention` and `knows` have no key, and hold NULLs and duplicates.
-- `knows` has cycles, and the parents of labels have none.
CREATE TABLE links (name text, near text, near_kind text, far text, far_kind text);
INSERT INTO links VALUES
  ('tagging', 'item', 'item', 'label', 'label'), ('mention', 'item', 'item', 'label', 'label'),
  ('share', 'person', 'person', 'item', 'item'), ('knows', 'person', 'person', 'other', 'person'),
  ('item', 'id', 'item', 'owner', 'person');
INSERT INTO links SELECT name, far, far_kind, near, near_kind FROM links;

CREATE FUNCTION key_type(text) RETURNS text STABLE RETURN (SELECT key_type FROM kinds WHERE kind = $1);

-- The key of the nth entity, as a literal's text. Text and uuid keys are not in the order of n.
CREATE FUNCTION key_of(kind text, n int) RETURNS text STABLE RETURN CASE key_type(kind)
  WHEN 'text' THEN substr('mAzb', n % 4 + 1, 1) || n
  WHEN 'uuid' THEN md5(n::text)
  WHEN 'date' THEN to_char(date '2020-01-01' + 3 * n, 'YYYY-MM-DD')
  ELSE (3 * n - 7)::text END;

-- Low numbers are popular. A few are of no entity, or NULL.
CREATE FUNCTION some_number(text) RETURNS int RETURN (
  SELECT CASE WHEN chance(0.92) THEN 1 + floor(size * random() ^ 1.7)
              WHEN chance(0.6) THEN size + draw(1, 3) END
  FROM kinds WHERE kind = $1);
CREATE FUNCTION some_key(kind text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  n int := some_number(kind);
BEGIN
  RETURN key_of(kind, n);
END $$;
CREATE FUNCTION some_weight() RETURNS int RETURN CASE WHEN chance(0.88) THEN draw(0, 4) END;
CREATE FUNCTION some_day() RETURNS date RETURN date '2021-06-01' + draw(0, 7);
CREATE FUNCTION some_nick() RETURNS text RETURN one_of('ab', 'Ab', 'AB', 'cd', 'Cd', 'ef');
CREATE FUNCTION name_of(n int) RETURNS text RETURN substr('nNo', n % 3 + 1, 1) || n;

CREATE PROCEDURE add_entities(kind text, low int, high int) LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE format($sql$
    INSERT INTO %I SELECT key_of($1, n)::%s, name_of(n), some_weight(), some_day(), chance(0.2),
      one_of('x', 'Y', 'z', NULL), json_build_array(n %% 3), one_of('1', '1.0', '1.00', '2', '2.5', NULL)::numeric,
      some_nick() %s
    FROM generate_series($2, $3) n ON CONFLICT DO NOTHING$sql$, kind, key_type(kind),
    CASE kind WHEN 'item' THEN format(', some_key(''person'')::%s', key_type('person'))
              WHEN 'label' THEN format(', key_of($1, nullif(n / 2, 0))::%s', key_type(kind)) END)
  USING kind, low, high;
END $$;

CREATE PROCEDURE add_links(n int) LANGUAGE plpgsql AS $$
DECLARE
  link links;
BEGIN
  FOR link IN SELECT * FROM links WHERE name <> 'item' LIMIT 4 LOOP
    EXECUTE format($sql$
      INSERT INTO %I SELECT * FROM (SELECT some_key(%L)::%s, some_key(%L)::%s, some_weight()
                                    FROM generate_series(1, %s)) drawn(near, far) %s$sql$,
      link.name, link.near_kind, key_type(link.near_kind), link.far_kind, key_type(link.far_kind),
      CASE link.name WHEN 'knows' THEN n / 3 + 1 ELSE n END,
      CASE WHEN link.name IN ('tagging', 'share') THEN
        format('WHERE near IN (SELECT id FROM %I) AND far IN (SELECT id FROM %I) ON CONFLICT DO NOTHING',
               link.near_kind, link.far_kind) END);
  END LOOP;
END $$;

CREATE PROCEDURE make_tables() LANGUAGE plpgsql AS $$
DECLARE
  kind text;
  -- A column that refers to an entity may have another type than its key.
  similar_type constant jsonb := '{"int4": "int8", "int8": "int2", "text": "varchar(12)"}';
  item text;
  label text;
  person text;
BEGIN
  DROP TABLE IF EXISTS item, label, person, tagging, mention, share, knows, spelling CASCADE;
  FOREACH kind IN ARRAY '{item,label,person}'::text[] LOOP
    EXECUTE 'UPDATE kinds SET key_type = $1 WHERE kind = $2'
      USING one_of('int4', 'int4', 'int4', 'int8', 'text', 'text', 'uuid', 'date', 'numeric'), kind;
    EXECUTE format('CREATE TABLE %I (id %s PRIMARY KEY, name text UNIQUE %s, weight int2, day date NOT NULL,
                      hidden boolean NOT NULL, note varchar(9), doc json, price numeric, nick citext)',
                   kind, key_type(kind), one_of('NOT NULL', ''));
  END LOOP;
  item := key_type('item');
  label := key_type('label');
  person := key_type('person');
  EXECUTE format($sql$
    ALTER TABLE item ADD owner %3$s;
    ALTER TABLE label ADD parent %2$s;
    CREATE TABLE tagging (item %1$s REFERENCES item ON DELETE CASCADE,
      label %2$s REFERENCES label ON DELETE CASCADE, weight int, PRIMARY KEY (item, label));
    CREATE TABLE share (person %3$s NOT NULL, item %1$s NOT NULL, weight int8, UNIQUE (person, item));
    CREATE TABLE mention (item %4$s, label %5$s, weight int);
    CREATE TABLE knows (person %3$s, other %3$s, weight int)$sql$,
    item, label, person, coalesce(similar_type ->> item, item), coalesce(similar_type ->> label, label));
  -- Whichever spelling of a nick is looked up here, the weight is the same.
  CREATE TABLE spelling (word text, weight int);
  INSERT INTO spelling VALUES ('ab', 1), ('Ab', 1), ('AB', 1), ('cd', 2), ('Cd', 2), ('ef', 3);
  FOREACH kind IN ARRAY '{item,label,person}'::text[] LOOP
    CALL add_entities(kind, 1, CASE kind WHEN 'item' THEN 24 WHEN 'label' THEN 6 ELSE 9 END);
  END LOOP;
  CALL add_links(draw(50, 110));
  ANALYZE item, label, person, tagging, mention, share, knows, spelling;
END $$;

-- Deletes take single rows, so that some of a row's duplicates stay. Inserts and updates bring
-- keys and sort keys that no index has seen.
CREATE PROCEDURE change_tables() LANGUAGE plpgsql AS $$
DECLARE
  entity kinds;
  name text;
BEGIN
  FOREACH name IN ARRAY '{tagging,mention,share,knows}'::text[] LOOP
    EXECUTE format('DELETE FROM %I WHERE chance(0.07);
                    UPDATE %1$I SET weight = some_weight() + draw(-1, 1) WHERE chance(0.05)', name);
  END LOOP;
  FOR entity IN SELECT * FROM kinds ORDER BY kind LOOP
    EXECUTE format('DELETE FROM %I WHERE chance(0.03);
      UPDATE %1$I SET weight = some_weight() + draw(-1, 1), day = day + draw(-2, 2) WHERE chance(0.1);
      UPDATE %1$I SET hidden = NOT hidden, note = one_of(''w'', ''Y'', ''zz'') WHERE chance(0.1);
      UPDATE %1$I SET name = name || ''+'' || id WHERE chance(0.03)', entity.kind);
    CALL add_entities(entity.kind, draw(1, entity.size), entity.size + draw(0, 3));
  END LOOP;
  CALL add_links(7);
END $$;
