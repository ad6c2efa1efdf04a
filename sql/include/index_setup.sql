-- Shared by the index_* tests: a schema, a small graph, and PostgreSQL as the oracle for answers.
CREATE EXTENSION cqap;
CREATE SCHEMA index_test;
SET search_path = index_test, public;
SET cqap.auto_refresh = off;
\i sql/include/discard_caches.sql

-- A setting and a column of pg_collation whose names differ between versions of PostgreSQL.
SELECT name AS force_parallel FROM pg_settings
WHERE name IN ('force_parallel_mode', 'debug_parallel_query') \gset
SELECT attname AS icu_locale FROM pg_attribute
WHERE attrelid = 'pg_collation'::regclass AND attname IN ('colliculocale', 'colllocale') \gset

CREATE TABLE edges (src int, dst int, note text);
INSERT INTO edges SELECT i, (i * j + 1) % 8 FROM generate_series(0, 7) i, generate_series(1, 2) j;

CREATE FUNCTION two_hops_in(source text) RETURNS text LANGUAGE sql
RETURN format('SELECT EXISTS (SELECT FROM %1$s a JOIN %1$s b ON b.src = a.dst WHERE a.src = $1 AND b.dst = $2)',
              source);
CREATE FUNCTION middles_in(source text) RETURNS text LANGUAGE sql
RETURN format('SELECT DISTINCT a.dst FROM %1$s a JOIN %1$s b ON b.src = a.dst WHERE a.src = $1 AND b.dst = $2',
              source);

-- Compares an index that takes two integers with its query, on a grid of requests and under one
-- snapshot. Says who answered, or which request was wrong.
CREATE FUNCTION verdict(index text, query text DEFAULT NULL) RETURNS text LANGUAGE plpgsql STABLE AS $$
DECLARE
  rows_of constant text := 'SELECT array_agg(r::text ORDER BY r::text) FROM (%s) r';
  ours text[];
  plain text[];
BEGIN
  query := coalesce(query, (SELECT i.query FROM cqap_indexes i WHERE i.name = index));
  FOR a IN 0..9 LOOP
    FOR b IN 0..9 LOOP
      EXECUTE format(rows_of, 'SELECT * FROM ' || index || '($1, $2)') INTO ours USING a, b;
      EXECUTE format(rows_of, query) INTO plain USING a, b;
      IF ours IS DISTINCT FROM plain THEN
        PERFORM discard_caches(true);
        RETURN format('WRONG for (%s, %s): %s, not %s', a, b, ours, plain);
      END IF;
      PERFORM discard_caches(false);
    END LOOP;
  END LOOP;
  PERFORM discard_caches(true);
  RETURN coalesce('right, by SQL: ' || (cqap_explain(index, 1, 1) ->> 'reason'), 'right, by the index');
END $$;

-- How many tables, triggers and functions there are of those that builds make.
CREATE VIEW leftovers AS SELECT
  (SELECT count(*) FROM pg_class WHERE relname ~ '^cqap_\d+_' AND relkind = 'r') AS tables,
  (SELECT count(*) FROM pg_trigger WHERE tgname ~ '^cqap_capture') AS triggers,
  (SELECT count(*) FROM pg_proc
   WHERE prosqlbody IS NOT NULL AND pg_get_function_sqlbody(oid) ~ 'cqap_(options|value|column|rows)\(') AS functions;
