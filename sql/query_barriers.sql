-- Where SQL promises that an expression never sees some rows, it does not see them through an index.
\set ECHO none
\i sql/include/oracle.sql
\i sql/include/requests.sql
\set ECHO all
CREATE TABLE fields (owner int, kind text, value text);
INSERT INTO fields VALUES (2, 'number', '5'), (2, 'word', 'five('), (3, 'number', '7'), (3, 'word', 'seven(');
ANALYZE fields, follows;
-- It fails on a word. The planner tries cheap conditions first, so it would take this for its first.
CREATE FUNCTION number(value text) RETURNS int IMMUTABLE LANGUAGE plpgsql COST 0.0001 AS
  $$ BEGIN RETURN value::int; END $$;

-- A security barrier view. Its condition reads two tables, so that a core cannot test it.
CREATE VIEW numbers WITH (security_barrier) AS
  SELECT src, owner, value FROM follows JOIN fields ON owner = dst WHERE kind = 'number' OR since > 9;
SELECT index_on(query), ask('1', has_core => false), query FROM unnest(ARRAY[
  'SELECT DISTINCT value FROM numbers WHERE src = $1',
  'SELECT DISTINCT number(value) FROM numbers WHERE src = $1 ORDER BY 1 DESC',
  'SELECT DISTINCT value FROM numbers WHERE src = $1 AND number(value) > 5',
  'SELECT DISTINCT value FROM numbers WHERE number(value) = $1 + 4',
  'SELECT sum(number(value)) FROM numbers WHERE src = $1',
  'SELECT value FROM numbers WHERE src = $1 GROUP BY value HAVING number(value) > 5',
  'SELECT number(value) FROM numbers WHERE src = $1 GROUP BY 1 HAVING number(value) > 5',
  'SELECT value FROM numbers WHERE src = $1 GROUP BY value HAVING number(value) > (SELECT count(*) FROM users)',
  'SELECT value FROM numbers WHERE src = $1 GROUP BY value HAVING NOT (number(value) <= 5 OR count(*) > 9)',
  'SELECT n FROM numbers, LATERAL (SELECT number(value) AS n) s WHERE src = $1 GROUP BY n HAVING n > 5',
  'SELECT DISTINCT value FROM ((SELECT value FROM numbers WHERE src = $1) s JOIN users ON number(value) > 5) FULL JOIN follows ON src = id',
  'SELECT n FROM (SELECT DISTINCT number(value) AS n FROM numbers WHERE src = $1) s WHERE n > 5',
  'SELECT number(value) FROM numbers WHERE src = $1 INTERSECT SELECT dst + 1 FROM follows']) AS query;
-- Conditions that are leakproof go into the core.
SELECT cqap_drop('tested');
CREATE VIEW visible WITH (security_barrier) AS SELECT * FROM users WHERE NOT deleted;
SELECT agrees('SELECT name FROM visible WHERE id = $1 AND score > 2');
SELECT state FROM cqap_build('hiding', 'SELECT name FROM visible WHERE id = $1 AND 1 / (score - 7) = 0');
SELECT id, ARRAY(SELECT hiding(id)) FROM generate_series(1, 3) id;
SELECT cqap_drop('hiding');

-- A materialized CTE, by the typed function and as an unchanged statement. The CTE is still a core.
CREATE FUNCTION both_ways(query text) RETURNS text LANGUAGE plpgsql SET cqap.rewrite = off SET cqap.strategy = auto AS $$
DECLARE
  expected text;
BEGIN
  ASSERT index_on(query) = 'indexed', query;
  expected := ask('1');
  SET LOCAL cqap.rewrite = on;
  SET LOCAL cqap.strategy = direct;
  query := replace(query, '$1', '1');
  ASSERT outcome(query, false) = expected, query;
  RETURN expected || CASE WHEN rows_of('EXPLAIN ' || query)::text ~ 'cqap' THEN ', rewritten' ELSE '' END;
END $$;
\set numbers 'FROM follows JOIN fields ON owner = dst WHERE src = $1 AND (kind = ''number'' OR since > 9)'
SELECT both_ways(format('WITH c AS MATERIALIZED (SELECT owner, value %s) %s', :'numbers', rest)), rest FROM unnest(ARRAY[
  'SELECT DISTINCT value FROM c WHERE number(value) > 5',
  'SELECT DISTINCT value FROM c WHERE number(value) > $1 + 4',
  'SELECT DISTINCT id FROM c JOIN users ON score = number(value)',
  'SELECT DISTINCT id FROM c JOIN users ON id = owner, generate_series(7, number(value))',
  'SELECT DISTINCT id FROM users WHERE score IN (SELECT number(value) FROM c)',
  'SELECT DISTINCT n FROM (SELECT number(value) AS n FROM c UNION ALL SELECT 0) s WHERE n > 5',
  'SELECT DISTINCT value FROM (c JOIN users ON id = owner) j WHERE number(to_jsonb(j) ->> ''value'') > 5',
  'SELECT DISTINCT id, n FROM users LEFT JOIN (SELECT owner, coalesce(number(value), 0) AS n FROM c) s ON owner = id',
  'SELECT DISTINCT x FROM c, LATERAL (VALUES (value)) v(x) WHERE number(x) > 5',
  'SELECT DISTINCT id FROM users WHERE $1 + 6 || '''' ~ ANY (SELECT value FROM c)',
  'SELECT sum(number(value)) FROM c',
  'SELECT value FROM c GROUP BY value HAVING number(value) > 5',
  'SELECT score FROM users INTERSECT SELECT number(value) FROM c',
  ', d AS (SELECT number(value) AS n FROM c) SELECT DISTINCT n FROM d WHERE n > 5']) AS rest;
-- So is one that is read twice, and one whose own output is what can fail.
SELECT both_ways(format('WITH c AS (SELECT owner, value %s)
                         SELECT DISTINCT d.value FROM c JOIN c d USING (owner) WHERE number(c.value) > 5', :'numbers'));
SELECT both_ways(format('WITH c AS MATERIALIZED (SELECT number(value) AS n %s) SELECT DISTINCT n FROM c WHERE n > 5', :'numbers'));
SELECT both_ways(format('SELECT DISTINCT value FROM (WITH c AS MATERIALIZED (SELECT value %s) TABLE c) s
                         WHERE number(value) > 5', :'numbers'));
-- A join alone may be the guard, or a function that gives no row.
SELECT both_ways('WITH c AS MATERIALIZED (SELECT owner, value FROM follows JOIN fields ON owner = dst AND length(kind) = since + 4
                  WHERE src = $1) ' || rest), rest FROM unnest(ARRAY[
  'SELECT sum(number(value)) FROM c',
  'SELECT sum(owner) FILTER (WHERE number(value) > 5) FROM c',
  'SELECT number(value), count(*) FROM c GROUP BY 1',
  'SELECT owner FROM c GROUP BY owner HAVING max(number(value)) > 5',
  'SELECT DISTINCT number(value) FROM c ORDER BY 1 LIMIT 1']) AS rest;
SELECT both_ways('WITH c AS MATERIALIZED (SELECT owner, value, generate_series(5, length(kind)) FROM fields)
                  SELECT DISTINCT value FROM c JOIN follows a ON a.dst = owner JOIN follows b ON b.dst = a.src
                  WHERE b.src = $1 + 2 AND number(value) > 5');
-- A recursive CTE is always materialized.
SELECT both_ways('WITH RECURSIVE r(n, v, d) AS (SELECT $1::int, ''1'', 0 UNION ALL
                    SELECT dst, value, d + 1 FROM r JOIN follows ON src = n JOIN fields ON owner = dst
                    WHERE d < 1 AND (kind = ''number'' OR since > 9)) ' || rest), rest FROM unnest(ARRAY[
  'SELECT DISTINCT v FROM r WHERE number(v) > 5',
  'SELECT v FROM r GROUP BY v HAVING number(v) > $1']) AS rest;
-- The join beside a CTE that is read once keeps its core.
SELECT both_ways('WITH c AS MATERIALIZED (SELECT value FROM fields WHERE kind = ''number'')
                  SELECT DISTINCT b.dst FROM follows a JOIN follows b ON b.src = a.dst
                  WHERE a.src = $1 AND b.dst IN (SELECT number(value) - 3 FROM c)');

-- Where it guards nothing that can fail, it becomes part of the core around it.
CREATE FUNCTION is_inlined() RETURNS boolean LANGUAGE plpgsql AS
  $$ BEGIN RETURN NOT EXISTS (SELECT FROM cqap_plan('tested') line WHERE line ~ 'CTE c'); END $$;
SELECT index_on('WITH c AS MATERIALIZED (SELECT src, dst, since FROM follows WHERE since > 1) ' || rest), ask('1'), is_inlined()
FROM unnest(ARRAY[
  'SELECT DISTINCT 12 / d.dst FROM c JOIN c d ON d.src = c.dst WHERE c.src = $1',
  'SELECT DISTINCT dst FROM c WHERE src = $1 + 0 AND since::numeric < 2.5',
  'SELECT DISTINCT dst FROM c JOIN users ON id = dst WHERE src = $1 AND name LIKE ''B%''',
  'SELECT dst FROM c WHERE src = $1 GROUP BY dst HAVING sum(since * dst) * 2 > 1',
  'SELECT DISTINCT dst FROM c WHERE src = $1 AND dst IN (SELECT id FROM users WHERE name LIKE ''B%'')',
  'SELECT DISTINCT dst FROM c WHERE src = $1 AND (SELECT count(*) FROM users WHERE id = dst) > 0',
  'SELECT DISTINCT dst FROM c WHERE src = (SELECT id FROM users WHERE id = $1)',
  'SELECT DISTINCT n FROM (WITH RECURSIVE r(n, d) AS (SELECT dst, 1 FROM c WHERE src = $1 UNION
     SELECT dst, d + 1 FROM r JOIN c ON src = n WHERE d < 2) TABLE r) s']) AS rest;
-- So it does if it is not materialized.
SELECT declared, index_on(format('WITH c AS %s (SELECT src, dst FROM follows WHERE src = $1)
                                  SELECT DISTINCT d.dst FROM c JOIN c d ON d.dst = c.dst + 1', declared)), ask('1'), is_inlined()
FROM unnest('{"",NOT MATERIALIZED}'::text[]) AS declared;

\set ECHO none
\i sql/include/clean_up.sql
