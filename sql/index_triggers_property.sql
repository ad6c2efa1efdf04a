-- Random writes, under random triggers and rules that make requests, which must equal plain SQL.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

SELECT setseed(0.31);
CREATE FUNCTION one_of(VARIADIC choices text[]) RETURNS text LANGUAGE sql
RETURN choices[1 + floor(random() * cardinality(choices))];
CREATE FUNCTION any_node() RETURNS int LANGUAGE sql RETURN floor(random() * 4);

-- The sources are a plain table and a partitioned one, and a cascade reaches both.
CREATE TABLE nodes (id int PRIMARY KEY);
CREATE TABLE first_hops (id serial PRIMARY KEY, dst int,
  src int REFERENCES nodes ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED);
CREATE TABLE second_hops (id serial, src int, dst int REFERENCES nodes ON DELETE SET NULL)
PARTITION BY RANGE (src);
CREATE TABLE low PARTITION OF second_hops FOR VALUES FROM (0) TO (2);
CREATE TABLE high PARTITION OF second_hops DEFAULT;
CREATE TABLE jobs (node int);
CREATE TABLE outcomes (agreed boolean);
INSERT INTO nodes SELECT generate_series(0, 3);
INSERT INTO first_hops (src, dst) SELECT i % 4, i / 4 FROM generate_series(0, 15) i;
INSERT INTO second_hops (src, dst) SELECT src, dst FROM first_hops;
SELECT state FROM cqap_build('paths',
  'SELECT count(*) FROM first_hops a JOIN second_hops b ON b.src = a.dst WHERE a.src = $1');

-- Sequences keep their counts through a rollback.
CREATE SEQUENCE by_index;
CREATE SEQUENCE by_sql;
CREATE SEQUENCE in_rule;
CREATE SEQUENCE in_before_row;
CREATE SEQUENCE in_after_row;
CREATE SEQUENCE in_before_statement;
CREATE SEQUENCE in_after_statement;
CREATE SEQUENCE in_truncate;
CREATE SEQUENCE whole_rounds;
-- `place` is one of those that the sequences count.
CREATE FUNCTION agrees(place text DEFAULT NULL) RETURNS boolean LANGUAGE plpgsql STABLE AS $$
BEGIN
  PERFORM nextval('in_' || place);
  ASSERT NOT EXISTS (SELECT FROM generate_series(0, 3) n WHERE paths(n) <>
    (SELECT count(*) FROM first_hops a JOIN second_hops b ON b.src = a.dst WHERE a.src = n)), 'mismatch';
  RETURN nextval(CASE cqap_explain('paths', 0) ->> 'path' WHEN 'sql' THEN 'by_sql' ELSE 'by_index' END) > 0;
END $$;
-- A volatile function takes a new snapshot, which sees what its statement has done so far.
CREATE FUNCTION agrees_now(place text DEFAULT NULL) RETURNS boolean LANGUAGE plpgsql
AS 'BEGIN RETURN (SELECT agrees(place)); END';
CREATE FUNCTION place_of(operation text, moment text, level text) RETURNS text
RETURN CASE operation WHEN 'TRUNCATE' THEN operation ELSE moment || '_' || level END;
CREATE FUNCTION ask() RETURNS trigger LANGUAGE plpgsql STABLE
AS 'BEGIN PERFORM agrees(place_of(TG_OP, TG_WHEN, TG_LEVEL)); RETURN coalesce(NEW, OLD); END';
CREATE FUNCTION ask_now() RETURNS trigger LANGUAGE plpgsql
AS 'BEGIN PERFORM agrees(place_of(TG_OP, TG_WHEN, TG_LEVEL)); RETURN coalesce(NEW, OLD); END';
CREATE FUNCTION write_and_ask() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF pg_trigger_depth() = 1 AND TG_OP <> 'TRUNCATE' THEN
    INSERT INTO second_hops (src) VALUES (any_node());
    IF random() < 0.5 THEN RAISE division_by_zero; END IF;
  END IF;
  PERFORM agrees();
  RETURN coalesce(NEW, OLD);
EXCEPTION WHEN division_by_zero THEN
  PERFORM agrees();
  RETURN coalesce(NEW, OLD);
END $$;

-- Triggers fire in order of name, so those that begin with "a" come before the index's own.
CREATE FUNCTION random_trigger(number int) RETURNS text LANGUAGE sql
RETURN format(
  one_of('CREATE TRIGGER %1$s %2$s %3$s ON %4$s FOR EACH ROW %5$s EXECUTE FUNCTION %6$s()',
         'CREATE TRIGGER %1$s %2$s %3$s ON %4$s FOR EACH ROW %5$s EXECUTE FUNCTION %6$s()',
         'CREATE TRIGGER %1$s %2$s %3$s ON %4$s %5$s EXECUTE FUNCTION %6$s()',
         'CREATE TRIGGER %1$s %2$s TRUNCATE ON %4$s %5$s EXECUTE FUNCTION %6$s()',
         'CREATE CONSTRAINT TRIGGER %1$s AFTER %3$s ON %4$s INITIALLY DEFERRED FOR EACH ROW %5$s EXECUTE FUNCTION %6$s()'),
  one_of('a', 'z') || number, one_of('BEFORE', 'AFTER', 'AFTER'),
  one_of('INSERT', 'UPDATE', 'DELETE', 'INSERT OR UPDATE OR DELETE', 'INSERT OR UPDATE OR DELETE'),
  one_of('first_hops', 'second_hops', 'low', 'nodes'), one_of('', '', 'WHEN (agrees_now())'),
  one_of('ask', 'ask_now', 'ask_now', 'write_and_ask'));

CREATE FUNCTION simple_write() RETURNS text LANGUAGE sql
RETURN format(
  one_of('INSERT INTO %1$s (src, dst) VALUES (%2$s, %3$s)',
         'INSERT INTO %1$s (src, dst) VALUES (%2$s, %3$s), (%3$s, %2$s)',
         'UPDATE %1$s SET src = %3$s WHERE src = %2$s AND dst < 2',
         'UPDATE %1$s SET id = id WHERE src = %2$s AND dst = %3$s',
         'DELETE FROM %1$s WHERE src = %2$s AND dst >= %3$s'),
  one_of('first_hops', 'second_hops'), any_node(), any_node());

CREATE FUNCTION random_write() RETURNS text LANGUAGE sql
RETURN format(
  one_of('%1$s', '%1$s', '%1$s RETURNING agrees_now()', 'WITH w AS (%1$s RETURNING 1) SELECT agrees_now() FROM w',
         'INSERT INTO jobs VALUES (%2$s)',
         'INSERT INTO first_hops VALUES (1 + %2$s, 0, 0) ON CONFLICT (id) DO UPDATE SET dst = %2$s',
         'MERGE INTO first_hops USING (VALUES (1 + %2$s), (0)) v(n) ON id = n
          WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT (src, dst) VALUES (%2$s, 1)',
         'DELETE FROM nodes WHERE id = %2$s; INSERT INTO nodes VALUES (%2$s)',
         'SET CONSTRAINTS ALL IMMEDIATE; TRUNCATE %3$s; SELECT agrees(); SELECT cqap_refresh(''paths'')'),
  simple_write(), any_node(), one_of('first_hops', 'second_hops', 'low'));

-- Each round is rolled back, after its deferred triggers have fired.
DO $$
DECLARE
  commands text[];
  command text;
BEGIN
  FOR round IN 1..60 LOOP
    commands := ARRAY(SELECT random_trigger(i) FROM generate_series(1, 5) i)
      || format('CREATE RULE r AS ON INSERT TO jobs DO %s (%s; %s; %s; %3$s)', one_of('ALSO', 'INSTEAD'),
                simple_write(), format('INSERT INTO outcomes SELECT %s(''rule'')', one_of('agrees', 'agrees_now')),
                simple_write())
      || ARRAY(SELECT random_write() FROM generate_series(1, 5))
      || ARRAY['SELECT agrees()', 'SET CONSTRAINTS ALL IMMEDIATE'];
    PERFORM discard_caches(round % 20 = 0);
    BEGIN
      FOREACH command IN ARRAY commands LOOP
        EXECUTE command;
      END LOOP;
      PERFORM nextval('whole_rounds');
      RAISE no_data_found;
    EXCEPTION
      WHEN no_data_found OR triggered_data_change_violation THEN NULL;
      WHEN assert_failure THEN RAISE 'round %: mismatch in %, of %', round, command, commands;
    END;
  END LOOP;
END $$;
SELECT nextval('by_index') > 300 AS often_by_index, nextval('by_sql') > 100 AS often_by_sql,
       nextval('whole_rounds') > 50 AS few_rounds_cut_short;
SELECT sequencename, coalesce(last_value, 0) >= 5 AS asked FROM pg_sequences WHERE sequencename ^@ 'in_' ORDER BY 1;

\set ECHO none
\i sql/include/index_teardown.sql
