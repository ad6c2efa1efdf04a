-- Random statements of nested CTEs, against PostgreSQL. Their names hide one another, they are read
-- from every kind of subquery, and recursions read their working tables through them.
\set ECHO none
\i sql/include/oracle.sql
\i sql/include/dice.sql
\set ECHO all
SET cqap.auto_refresh = off;
ANALYZE follows;

-- A SELECT of two integers, a node and a number of steps, that may read the CTEs in `names`.
CREATE FUNCTION random_select(depth int, names text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  name text := one_of('a', 'b', 'c');
  others text[] := array_remove(names, name);
  hider text := one_of(VARIADIC array_remove('{a,b,c}', name));
  step constant text := 'SELECT f.dst, x.d + 1 FROM %s x(n, d) JOIN follows f ON f.src = x.n WHERE x.d < 2';
BEGIN
  IF depth = 0 AND names <> '{}' AND chance(0.8) THEN RETURN 'TABLE ' || one_of(VARIADIC names); END IF;
  IF depth = 0 THEN RETURN 'SELECT dst, 0 FROM follows WHERE src = $1'; END IF;
  depth := depth - 1;
  CASE one_of('with', 'with', 'recursion', 'step', 'join', 'test', 'set operation', 'whole', 'guard', 'no FROM')
    WHEN 'with' THEN
      RETURN format('WITH %s AS %s(%s) %s', name, one_of('', '', 'MATERIALIZED '), random_select(draw(0, depth), names),
                    after_with(random_select(depth, names || name || name)));
    WHEN 'recursion' THEN
      RETURN format('WITH RECURSIVE %s AS ((%s) UNION (%s)) %s', name, random_select(draw(0, depth), others),
                    CASE WHEN chance(0.3) THEN format(step, name)
                         ELSE format('WITH %s AS (TABLE %s) %s', hider, name,
                                     after_with(random_select(depth, others || hider || hider))) END,
                    after_with(random_select(draw(0, depth), others || name || name)));
    WHEN 'step' THEN
      RETURN format(step, random_source(depth, names));
    WHEN 'join' THEN
      RETURN format('SELECT x.* FROM %s x(n, d) JOIN %s y(n, d) ON y.n %s x.n', random_source(depth, names),
                    random_source(depth, names), one_of('=', '=', '<>'));
    WHEN 'test' THEN
      RETURN format('SELECT * FROM %s x(n, d) WHERE %s', random_source(depth, names), random_test('x.n', depth, names));
    WHEN 'set operation' THEN
      RETURN format('(%s) %s (%s)', random_select(depth, names), one_of('UNION', 'UNION ALL', 'INTERSECT', 'EXCEPT'),
                    random_select(draw(0, depth), names));
    WHEN 'whole' THEN
      RETURN format(one_of('SELECT DISTINCT * FROM %s x(n, d)', 'SELECT DISTINCT * FROM %s x(n, d) ORDER BY n, d LIMIT 2',
                           'SELECT n, min(d) FROM %s x(n, d) GROUP BY n'), random_source(depth, names));
    WHEN 'guard' THEN  -- by the costlier of two conditions, which the planner would test last
      RETURN format('WITH %s AS MATERIALIZED (SELECT * FROM %s x(n, d) WHERE n + 0 + 0 + 0 <> 3) '
                    'SELECT * FROM %s x(n, d) WHERE 6 / (n - 3) < 6', name, random_source(depth, names),
                    format(one_of('%s', '(TABLE %s)', '(TABLE %s UNION ALL SELECT 1, 0)'), name));
    ELSE
      RETURN format('SELECT 1 + (%s)::int, (%s)::int', random_test('2', depth, names), random_test('3', 0, names));
  END CASE;
END $$;

CREATE FUNCTION after_with(query text) RETURNS text
RETURN CASE WHEN query ^@ 'WITH' THEN format('SELECT * FROM (%s) s', query) ELSE query END;
CREATE FUNCTION random_source(depth int, names text[]) RETURNS text
RETURN regexp_replace('(' || random_select(draw(0, depth), names) || ')', '^\(TABLE (\w)\)$', '\1');
CREATE FUNCTION random_test(value text, depth int, names text[]) RETURNS text
RETURN format(one_of('%s IN (SELECT n FROM %s y(n))', '%s IN (SELECT DISTINCT n FROM %s y(n))',
                     '%s NOT IN (SELECT n FROM %s y(n) WHERE n > 2)', '%s > (SELECT min(n) FROM %s y(n))',
                     'EXISTS (SELECT FROM %2$s y(n) WHERE y.n = %1$s)', 'NOT EXISTS (SELECT FROM %2$s y(n) WHERE y.n = %1$s)'),
              value, random_source(depth, names));

CREATE FUNCTION sorted(rows text[]) RETURNS text[] RETURN ARRAY(SELECT unnest(rows) ORDER BY 1);
CREATE TABLE runs (statement text, path text, rows int, fault text);

-- Tries the typed function, and the unchanged statement beside its index.
CREATE PROCEDURE try_statement(statement text) LANGUAGE plpgsql AS $$
DECLARE
  literal text := replace(statement, '$1', '1');
  expected text[] := sorted(rows_of(literal));
BEGIN
  BEGIN
    PERFORM cqap_build('tested', statement, '64kB');
    ASSERT sorted(rows_of('SELECT * FROM tested(1)')) = ARRAY(SELECT DISTINCT unnest(expected) ORDER BY 1),
           'the typed function is wrong';
    SET LOCAL cqap.rewrite = on;
    SET LOCAL cqap.strategy = direct;
    ASSERT sorted(rows_of(literal)) = expected, 'the unchanged statement is wrong';
    INSERT INTO runs VALUES (statement, explained('tested', '1') ->> 'path', cardinality(expected));
    SET LOCAL cqap.rewrite = off;
    SET LOCAL cqap.strategy = auto;
    PERFORM cqap_drop('tested');
  EXCEPTION
    WHEN program_limit_exceeded THEN INSERT INTO runs VALUES (statement, 'refused');
    WHEN OTHERS OR assert_failure THEN INSERT INTO runs (statement, fault) VALUES (statement, SQLERRM);
  END;
END $$;

-- For a longer or another run, give the server test.rounds=20 or test.seed=0.7.
SELECT setseed(coalesce(current_setting('test.seed', true), '0.1')::float8);
DO $$ BEGIN
  FOR i IN 1 .. 300 * coalesce(current_setting('test.rounds', true), '1')::int LOOP
    PERFORM discard_caches(i <= 4);
    CALL try_statement(format(one_of('%s', '%s', 'SELECT count(*) FROM (%s) s'), random_select(draw(2, 5), '{}')));
    COMMIT;
  END LOOP;
  PERFORM discard_caches(true);
END $$;
SELECT fault, statement FROM runs WHERE fault IS NOT NULL ORDER BY length(statement);
SELECT avg((path = 'direct' AND rows > 0)::int) > 0.5 AS mostly_indexed FROM runs;

\set ECHO none
\i sql/include/clean_up.sql
