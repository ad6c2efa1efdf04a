-- Random queries on skewed tables give PostgreSQL's answers, by every strategy and at any budget.
\set ECHO none
\i sql/include/oracle.sql
\i sql/include/random_queries.sql
\set ECHO all
SET jit = off;
SET cqap.auto_refresh = off;

CREATE TABLE runs (form text, strategy text, pending boolean, path text, rows int);
CREATE TABLE builds (stored_rows bigint);

-- Tries the index "tested" on some requests. Raises P0004 at the first fault.
CREATE PROCEDURE try_requests(form text, query text, how_many int, pending boolean)
LANGUAGE plpgsql AS $$
DECLARE
  arity int := prepare_oracle(query);
  has_core boolean := (SELECT reason IS DISTINCT FROM 'no join in the query is worth indexing'
                       FROM cqap_indexes WHERE name = 'tested');
  request text;
  strategy text;
  rows int;
  report jsonb;
  discards constant boolean := current_setting('debug_discard_caches') <> '0';
BEGIN
  FOR i IN 1 .. CASE arity WHEN 0 THEN 1 ELSE how_many END LOOP
    request := array_to_string(ARRAY(SELECT quote_nullable(skewed()) FROM generate_series(1, arity)), ', ');
    FOREACH strategy IN ARRAY CASE i WHEN 1 THEN '{auto,direct,panda,sql}'::text[]
                                     ELSE '{auto,direct,panda}' END LOOP
      PERFORM set_config('cqap.strategy', strategy, true);
      rows := compare('tested', query, request);
      report := explained('tested', request);
      ASSERT CASE WHEN NOT has_core THEN form = 'surrounded' AND report ->> 'path' = 'sql'
                  WHEN strategy = 'auto' THEN report ->> 'path' <> 'sql'
                  -- An unknown argument needs no search.
                  WHEN strategy = 'panda' AND report -> 'work' = '0'
                    THEN report ->> 'path' IN ('panda', 'direct')
                  ELSE report ->> 'path' = strategy END,
        format('%s took the wrong path for (%s): %s %s', strategy, request, report, query);
      ASSERT strategy IN ('direct', 'sql') OR NOT has_core
             OR (report -> 'work')::bigint <= (report -> 'work_bound')::bigint,
        format('%s passed its bound for (%s): %s %s', strategy, request, report, query);
      INSERT INTO runs VALUES (form, strategy, pending, report ->> 'path', rows);
      PERFORM discard_caches(false);
    END LOOP;
  END LOOP;
  PERFORM discard_caches(discards);
END $$;

-- A batch gives what its requests give one by one.
CREATE PROCEDURE try_batch(query text) LANGUAGE plpgsql AS $$
DECLARE
  arity int := prepare_oracle(query);
  result text := pg_get_function_result(to_regproc('tested'));
  arrays text;
  names text;
BEGIN
  IF arity = 0 THEN RETURN; END IF;
  SELECT string_agg(format('%L::int[]', list), ', '), string_agg('p' || i, ', ') INTO arrays, names
  FROM (SELECT i, array_agg(skewed()) FROM generate_series(1, arity) i, generate_series(1, 12)
        GROUP BY i ORDER BY i) drawn(i, list);
  PERFORM set_config('cqap.strategy', one_of('auto', 'direct', 'panda'), true);
  ASSERT rows_of(format('SELECT * FROM cqap_answer_batch(''tested'', %s) t(nth bigint, %s) ORDER BY t', arrays,
                        coalesce(substring(result, '^TABLE\((.*)\)$'), 'value ' || result)))
       = rows_of(format('SELECT * FROM (SELECT nth, a.* FROM unnest(%s) WITH ORDINALITY u(%s, nth), tested(%2$s) a) t
                         ORDER BY t', arrays, names)),
    format('wrong batch (%s) under %s: %s', arrays, current_setting('cqap.strategy'), query);
END $$;

CREATE PROCEDURE try_queries(form text, how_many int) LANGUAGE plpgsql AS $$
DECLARE
  query text;
BEGIN
  FOR i IN 1 .. how_many * coalesce(current_setting('test.rounds', true), '1')::int LOOP
    PERFORM discard_caches(false);
    PERFORM cqap_drop('tested', if_exists => true);
    TRUNCATE r, s, t;
    CALL add_rows(draw(20, 60));
    query := random_query(form);
    PERFORM discard_caches(i = 1);
    INSERT INTO builds SELECT stored_rows
      FROM cqap_build('tested', query, one_of('0', '40 rows', '400 rows', '128kB', '4MB'));
    COMMIT;
    CALL try_requests(form, query, 6, pending => false);
    CALL try_batch(query);
    PERFORM discard_caches(false);
    CALL change_rows();
    PERFORM discard_caches(i = 1);
    IF random() < 0.5 THEN COMMIT; END IF;
    CALL try_requests(form, query, 3, pending => true);
    CALL try_batch(query);
    COMMIT;
  END LOOP;
  PERFORM discard_caches(true);
END $$;

-- For a longer or another run, give the server test.rounds=20 or test.seed=0.7.
SELECT setseed(coalesce(current_setting('test.seed', true), '0.1')::float8);
CALL try_queries('exists', 16);
CALL try_queries('rows', 16);
CALL try_queries('union', 6);
CALL try_queries('either', 6);
CALL try_queries('recursion', 6);
CALL try_queries('count', 8);
CALL try_queries('groups', 8);
CALL try_queries('nested count', 10);
CALL try_queries('surrounded', 14);
CALL try_queries('page', 8);

-- Each form had answers with and without rows, each path ran, and many builds stored a view.
SELECT form, bool_or(rows > 0 AND pending), bool_or(rows > 0 AND NOT pending), bool_or(rows = 0)
FROM runs WHERE path <> 'sql' GROUP BY form ORDER BY form COLLATE "C";
SELECT DISTINCT path COLLATE "C" FROM runs ORDER BY 1;
SELECT avg((stored_rows > 0)::int) > 0.25 FROM builds;

-- The same check fails once the blocks of the stored views are gone.
SELECT cqap_drop('tested');
TRUNCATE r;
SELECT discard_caches(false) \gset
INSERT INTO r SELECT skewed(), 100 + draw(0, 999) FROM generate_series(1, 4000);
SELECT discard_caches(true) \gset
\set query 'SELECT x.b FROM r x JOIN r y USING (b) WHERE x.a = $1 AND y.a = $2'
SELECT stored_rows > 0 FROM cqap_build('tested', :'query', '4MB');
CALL try_requests('intact', :'query', 20, pending => false);
SELECT format('DELETE FROM %s', unnest(stored_tables)) AS statement FROM cqap_indexes
WHERE name = 'tested' LIMIT 1 \gset
:statement;
\connect
SET search_path = query_test, public;
\set VERBOSITY sqlstate
SELECT setseed(0.1);
CALL try_requests('damaged', :'query', 20, pending => false);

\set ECHO none
\i sql/include/clean_up.sql
