-- Shared by the query_* tests: a schema to work in, and PostgreSQL as the oracle for answers.
SET client_min_messages = warning;
CREATE EXTENSION IF NOT EXISTS cqap;
CREATE SCHEMA query_test;
SET search_path = query_test, public;
\i sql/include/discard_caches.sql

-- An order that is not that of the bytes, unless the server was built without ICU.
SELECT format('CREATE COLLATION linguistic FROM %I',
              coalesce((SELECT collname FROM pg_collation WHERE collname = 'und-x-icu'), 'POSIX')) \gexec

CREATE FUNCTION rows_of(statement text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
  one record;
  result text[] := '{}';
BEGIN
  FOR one IN EXECUTE statement LOOP
    result := array_append(result, one::text);
  END LOOP;
  RETURN result;
END $$;

-- Every list of that many arguments from the given ones, as SQL.
CREATE FUNCTION requests(arity int, arguments text[]) RETURNS text[] LANGUAGE sql SET debug_discard_caches = 0 AS $$
  WITH RECURSIVE lists(n, list) AS (
    SELECT 0, NULL::text
    UNION ALL
    SELECT n + 1, concat_ws(', ', list, quote_nullable(a)) FROM lists, unnest(arguments) a
    WHERE n < arity)
  SELECT array_agg(coalesce(list, '')) FROM lists WHERE n = arity
$$;

CREATE FUNCTION explained(index text, request text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
  result jsonb;
BEGIN
  EXECUTE format('SELECT cqap_explain(%s)', concat_ws(', ', quote_literal(index), nullif(request, '')))
    INTO result;
  RETURN result;
END $$;

-- Returns the number of rows in the answer, or raises P0004 if `actual` are not the rows of the
-- prepared statement "oracle". Order matters if the query has ORDER BY, and duplicates matter if it
-- counts. There must be no others.
CREATE FUNCTION compare_rows(actual text[], query text, request text) RETURNS int LANGUAGE plpgsql
SET debug_discard_caches = 0 AS $$
DECLARE
  expected text[] := rows_of('EXECUTE oracle' || coalesce('(' || nullif(request, '') || ')', ''));
BEGIN
  IF query !~ 'ORDER BY' THEN
    actual := ARRAY(SELECT unnest(actual) ORDER BY 1);
    expected := CASE WHEN query ~ 'count\(|GROUP BY' THEN ARRAY(SELECT unnest(expected) ORDER BY 1)
                     ELSE ARRAY(SELECT DISTINCT unnest(expected) ORDER BY 1) END;
  END IF;
  IF actual <> expected THEN
    RAISE assert_failure USING MESSAGE = format('wrong answer to (%s) under %s: %s', request,
                                                current_setting('cqap.strategy'), query),
                               DETAIL = format('Expected %s, got %s.', expected, actual);
  END IF;
  RETURN cardinality(array_remove(array_remove(expected, '(f)'), '(0)'));
END $$;

-- The same for the rows that the index gives.
CREATE FUNCTION compare(index text, query text, request text) RETURNS int LANGUAGE plpgsql AS $$
BEGIN
  RETURN compare_rows(rows_of(format('SELECT * FROM %s(%s)', index, request)), query, request);
END $$;

CREATE FUNCTION prepare_oracle(query text) RETURNS int LANGUAGE plpgsql SET debug_discard_caches = 0 AS $$
BEGIN
  IF EXISTS (SELECT FROM pg_prepared_statements WHERE name = 'oracle') THEN
    DEALLOCATE oracle;
  END IF;
  EXECUTE 'PREPARE oracle AS ' || query;
  RETURN (SELECT cardinality(parameter_types) FROM pg_prepared_statements WHERE name = 'oracle');
END $$;

-- Builds an index on the query, and compares it with PostgreSQL for every list of these arguments,
-- from the index and by its plain SQL. Says how many rows there were in all, leaving out false
-- and 0, and whether PostgreSQL had anything left to do on the index's output. The statements in
-- `change` run after the build.
CREATE FUNCTION agrees(query text, arguments text[] DEFAULT '{1,2,3,9,NULL}',
                       change text DEFAULT '') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  request text;
  total int := 0;
  finished boolean;
  discards constant boolean := current_setting('debug_discard_caches') <> '0';
BEGIN
  PERFORM cqap_build('tested', query, '256kB');
  EXECUTE change;
  FOREACH request IN ARRAY requests(prepare_oracle(query), arguments) LOOP
    SET LOCAL cqap.strategy = sql;
    PERFORM compare('tested', query, request);
    SET LOCAL cqap.strategy = auto;
    total := total + compare('tested', query, request);
    ASSERT explained('tested', request) ->> 'path' <> 'sql', 'plain SQL answered';
    PERFORM discard_caches(false);
  END LOOP;
  finished := EXISTS (SELECT FROM cqap_plan('tested') line WHERE line ~ 'index_output');
  PERFORM cqap_drop('tested');
  PERFORM discard_caches(discards);
  RETURN total || ' rows' || CASE WHEN finished THEN ', finished by PostgreSQL' ELSE '' END;
END $$;

-- A small graph with a cycle, a loop, duplicates and NULLs.
CREATE TABLE follows (src int, dst int, since int);
INSERT INTO follows VALUES
  (1, 2, 1), (1, 2, 1), (1, 2, 2), (1, 3, 2), (2, 3, 3), (3, 1, 1), (3, 4, 3), (2, 4, NULL),
  (4, 4, 2), (4, 5, 1), (5, 6, 2), (2, NULL, 1), (NULL, 1, 3), (NULL, 3, 2), (3, NULL, 2);
CREATE TABLE users (id int PRIMARY KEY, name text, score int, deleted boolean NOT NULL);
INSERT INTO users VALUES
  (1, 'ann', 5, false), (2, 'Bob', 2, false), (3, 'cy', 7, true), (4, 'ann', 4, false),
  (5, NULL, NULL, false), (6, 'Dee', 0, false);

\pset format unaligned
\pset tuples_only on
