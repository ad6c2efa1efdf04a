-- Random statements, with every form nested in the others, give PostgreSQL's rows in PostgreSQL's
-- order: by each strategy, at any budget, and with changes pending.
\set ECHO none
\i sql/include/oracle.sql
\i sql/include/random_statements.sql
\set ECHO all
SET jit = off;
SET cqap.auto_refresh = off;

CREATE TABLE runs (shape text, forms text[], strategy text, pending boolean, path text, rows int);
CREATE TABLE faults (statement text, budget text, fault text);

CREATE FUNCTION in_order(drawn drawn_statement, rows text[]) RETURNS text[]
  RETURN CASE WHEN drawn.ordered THEN rows ELSE ARRAY(SELECT unnest(rows) COLLATE "C" ORDER BY 1) END;

-- Tries the index "tested" on some requests, and raises an error at the first fault.
CREATE PROCEDURE try_requests(shape text, drawn drawn_statement, how_many int, pending boolean, discards boolean)
LANGUAGE plpgsql AS $$
DECLARE
  has_core boolean := (SELECT reason IS DISTINCT FROM 'no join in the query is worth indexing'
                       FROM cqap_indexes WHERE name = 'tested');
  request text;
  strategy text;
  expected text[];
  actual text[];
  report jsonb;
  place text;
BEGIN
  FOR i IN 1 .. how_many LOOP
    request := commas(random_arguments(drawn));
    expected := in_order(drawn, rows_of('EXECUTE oracle' || coalesce('(' || nullif(request, '') || ')', '')));
    FOREACH strategy IN ARRAY CASE WHEN i = 1 THEN '{auto,direct,panda,sql}'::text[] ELSE '{auto,direct,panda}' END LOOP
      PERFORM set_config('cqap.strategy', strategy, true);
      place := format('(%s) under %s%s', request, strategy, CASE WHEN pending THEN ', with changes' END);
      PERFORM discard_caches(discards AND i = 1 AND strategy = 'auto');
      actual := rows_of(format('SELECT * FROM tested(%s)', request));
      PERFORM discard_caches(false);
      actual := in_order(drawn, actual);
      ASSERT actual = expected, format('%s gives %s and not %s', place, actual, expected);
      report := explained('tested', request);
      ASSERT (report -> 'rows')::int = cardinality(expected), format('%s reports %s', place, report);
      ASSERT CASE WHEN strategy = 'sql' OR NOT has_core THEN report ->> 'path' = 'sql'
                  -- The rim may not need a core's rows at all.
                  WHEN strategy = 'direct' AND report -> 'work' <> '0' THEN report ->> 'path' = 'direct'
                  -- Some cores have no plan for PANDA, such as a recursive one.
                  ELSE report ->> 'path' <> 'sql' END,
        format('%s took the wrong path: %s', place, report);
      ASSERT strategy = 'direct' OR ((report ->> 'work')::bigint <= (report ->> 'work_bound')::bigint) IS NOT FALSE,
        format('%s passed its bound: %s', place, report);
      INSERT INTO runs VALUES (shape, drawn.forms, strategy, pending, report ->> 'path',
                               cardinality(array_remove(array_remove(expected, '(f)'), '(0)')));
    END LOOP;
  END LOOP;
END $$;

-- A fault is noted, and the index and the changes are rolled back.
CREATE PROCEDURE try_statement(shape text, discards boolean) LANGUAGE plpgsql AS $$
DECLARE
  drawn drawn_statement := random_statement(shape);
  budget text := one_of('0', '40 rows', '400 rows', '128kB', '4MB');
BEGIN
  PERFORM prepare_oracle(drawn.as_set);
  PERFORM discard_caches(discards);
  PERFORM cqap_build('tested', drawn.statement, budget);
  PERFORM discard_caches(false);
  CALL try_requests(shape, drawn, 4, pending => false, discards => discards);
  CALL change_tables();
  CALL try_requests(shape, drawn, 3, pending => true, discards => discards);
  PERFORM cqap_drop('tested');
EXCEPTION WHEN OTHERS OR assert_failure THEN
  INSERT INTO faults VALUES (drawn.statement, budget, SQLERRM);
END $$;

CREATE PROCEDURE try_statements(rounds int) LANGUAGE plpgsql AS $$
DECLARE
  shape text;
BEGIN
  PERFORM discard_caches(false);
  FOR i IN 1 .. rounds * coalesce(current_setting('test.rounds', true), '1')::int LOOP
    CALL make_tables();
    FOREACH shape IN ARRAY ARRAY(TABLE shapes) || '{page,page}' LOOP
      CALL try_statement(shape, discards => i = 1);
      COMMIT;
    END LOOP;
  END LOOP;
  PERFORM discard_caches(true);
END $$;

-- For a longer or another run, give the server test.rounds=20 or test.seed=0.7.
SELECT setseed(coalesce(current_setting('test.seed', true), '0.1')::float8);
CALL try_statements(12);
SELECT * FROM faults ORDER BY length(statement);

-- The index gave rows for each shape, with and without changes, and for each form. Each path ran.
SELECT shape, bool_or(pending), bool_or(NOT pending)
FROM runs WHERE path <> 'sql' AND rows > 0 GROUP BY shape ORDER BY shape COLLATE "C";
SELECT DISTINCT unnest(forms) COLLATE "C" FROM runs WHERE path <> 'sql' AND rows > 0 ORDER BY 1;
SELECT DISTINCT path COLLATE "C" FROM runs ORDER BY 1;
SELECT avg((path = 'panda')::int) > 0.4 AS mostly_forced FROM runs WHERE strategy = 'panda' AND rows > 0;
SELECT avg((path <> 'sql')::int) > 0.7 AS mostly_indexed FROM runs WHERE strategy = 'auto';

\set ECHO none
\i sql/include/clean_up.sql
