CALL add_edges(3000);
-- With these rows, which no request reaches, a rebuild is due only once the layers of folded changes
-- are so large that readers fetch them piece by piece.
INSERT INTO edges SELECT -i, 1000 + i / 4, 10000 + i FROM generate_series(1, 12000) i;
ANALYZE edges;

SELECT FROM cqap_build('three_hops', hops(3), '256kB');
SELECT FROM cqap_build('middles', between_in(), '256kB');
SELECT FROM cqap_build('mutuals',
  'SELECT count(*) FROM edges a JOIN edges b USING (dst) WHERE a.src = $1 AND b.src = $2', '256kB');

-- Sequences count without making their callers conflict. A standby has only its log to count in.
CREATE SEQUENCE by_index;
CREATE SEQUENCE by_sql;
CREATE SEQUENCE by_rewrite;
CREATE SEQUENCE refreshes_by_hand;
CREATE SEQUENCE folds_by_hand;

CREATE FUNCTION count_one(counter text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
  IF pg_is_in_recovery() THEN RAISE LOG 'counted %', counter; ELSE PERFORM nextval(counter); END IF;
END $$;

CREATE TYPE answers AS (three_hops boolean, middles int[], mutuals bigint);

-- The indexes' own statements, twice: as the oracle, and for the planner to answer from the indexes.
SELECT format($create$
  CREATE FUNCTION %I(int, int) RETURNS answers LANGUAGE plpgsql STABLE SET cqap.rewrite = %s AS $$
  DECLARE
    given answers := (NULL, '{}', NULL);
    middle int;
  BEGIN
    %s INTO given.three_hops;
    FOR middle IN %s LOOP
      given.middles := given.middles || middle;
    END LOOP;
    given.middles := ARRAY(SELECT unnest(given.middles) ORDER BY 1);
    %s INTO given.mutuals;
    RETURN given;
  END $$ $create$,
  name, rewrite, hops(3), between_in(), (SELECT query FROM cqap_indexes i WHERE i.name = 'mutuals'))
FROM (VALUES ('plain', 'off'), ('rewritten', 'on')) v(name, rewrite) \gexec

CREATE FUNCTION explanations(a int, b int) RETURNS SETOF jsonb LANGUAGE sql STABLE
AS $$ SELECT cqap_explain(index, a, b) FROM unnest('{three_hops, middles, mutuals}'::text[]) index $$;

CREATE FUNCTION expect(ours answers, a int, b int) RETURNS void LANGUAGE plpgsql STABLE AS $$
BEGIN
  IF ours IS DISTINCT FROM plain(a, b) THEN
    RAISE 'mismatch for (%, %): %, not %; %', a, b, ours, plain(a, b), ARRAY(SELECT explanations(a, b));
  END IF;
END $$;

CREATE FUNCTION compare(a int, b int) RETURNS void LANGUAGE plpgsql STABLE AS $$
BEGIN
  PERFORM expect((three_hops(a, b), ARRAY(SELECT * FROM middles(a, b) ORDER BY 1), mutuals(a, b)), a, b);
  PERFORM count_one(CASE how ->> 'path' WHEN 'sql' THEN 'by_sql' ELSE 'by_index' END)
  FROM explanations(a, b) how;
END $$;

CREATE FUNCTION scans_of_edges() RETURNS numeric LANGUAGE sql AS $$
  SELECT pg_stat_get_xact_numscans('edges'::regclass) + sum(pg_stat_get_xact_numscans(indexrelid))
  FROM pg_index WHERE indrelid = 'edges'::regclass
$$;

CREATE FUNCTION compare_rewritten(a int, b int) RETURNS void LANGUAGE plpgsql STABLE AS $$
DECLARE
  scans constant numeric := scans_of_edges();
  ours constant answers := rewritten(a, b);
BEGIN
  IF scans_of_edges() = scans THEN PERFORM count_one('by_rewrite'); END IF;
  PERFORM expect(ours, a, b);
END $$;

-- A second source, which takes the DDL that sends an index to plain SQL. Its partition for slot 2
-- comes and goes.
CREATE TABLE links (slot int, id int, src int, dst int) PARTITION BY LIST (slot);
CREATE TABLE links_0 PARTITION OF links FOR VALUES IN (0);
CREATE TABLE links_1 PARTITION OF links FOR VALUES IN (1);
CREATE FUNCTION wanted(int) RETURNS boolean LANGUAGE sql IMMUTABLE RETURN $1 <> 3;
SELECT FROM cqap_build('linked', 'SELECT count(*) FROM links a JOIN links b ON b.src = a.dst
  WHERE a.src = $1 AND b.dst = $2 AND wanted(a.dst)', '64kB');
CREATE SEQUENCE links_by_index;
CREATE SEQUENCE links_by_sql;

CREATE FUNCTION compare_links(a int, b int) RETURNS bigint LANGUAGE plpgsql STABLE AS $$
DECLARE
  ours bigint;
  plain bigint;
  how jsonb;
BEGIN
  SELECT linked(a, b), count(*), cqap_explain('linked', a, b) INTO ours, plain, how
  FROM links x JOIN links y ON y.src = x.dst WHERE x.src = a AND y.dst = b AND wanted(x.dst);
  IF ours <> plain THEN
    RAISE 'mismatch: linked(%, %) is %, not %; %', a, b, ours, plain, how;
  END IF;
  RETURN nextval(CASE how ->> 'path' WHEN 'sql' THEN 'links_by_sql' ELSE 'links_by_index' END);
END $$;

CREATE PROCEDURE move_link(link int, draw bigint) LANGUAGE plpgsql AS $$
BEGIN
  DELETE FROM links WHERE id = link;
  INSERT INTO links VALUES (draw % 3, link, node(draw, 10), node(-draw, 10));
EXCEPTION WHEN check_violation THEN
  NULL;  -- the partition is away
END $$;
