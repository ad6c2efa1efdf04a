-- Rewrites that hold for most queries, tried on those for which they do not.
\set ECHO none
\i sql/include/oracle.sql
\set ECHO all
CREATE EXTENSION citext SCHEMA query_test;
SET cqap.auto_refresh = off;

-- The rows of one request, which must be the same by every strategy. Says so if the index did not
-- answer by itself.
CREATE FUNCTION answer(query text, request text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
  strategy text;
  rows text[];
  first text[];
  reason text;
BEGIN
  PERFORM cqap_build('tested', query, '256kB');
  reason := explained('tested', request) ->> 'reason';
  IF reason IS NOT NULL THEN RAISE INFO 'by plain SQL: %', reason; END IF;
  FOREACH strategy IN ARRAY '{sql,auto,direct,panda}'::text[] LOOP
    PERFORM set_config('cqap.strategy', strategy, true);
    rows := rows_of(format('SELECT * FROM tested(%s)', request));
    IF query !~ 'ORDER BY[^)]*$' THEN rows := ARRAY(SELECT unnest(rows) COLLATE "C" ORDER BY 1); END IF;
    first := coalesce(first, rows);
    ASSERT rows = first, format('%s gives %s, and plain SQL %s', strategy, rows, first);
  END LOOP;
  PERFORM cqap_drop('tested');
  RETURN first;
END $$;

-- A recursive term that reads its working table twice, or in a condition, through a CTE
SELECT answer('WITH RECURSIVE r(n, d) AS (SELECT dst, 1 FROM follows WHERE src = $1 UNION
    (WITH level AS (TABLE r) SELECT f.dst, x.d + 1 FROM level x JOIN level y ON y.n < x.n
     JOIN follows f ON f.src = x.n WHERE x.d < 2))
  SELECT n FROM r WHERE d = 2', '1');
SELECT answer('WITH RECURSIVE r(n, d) AS (SELECT dst, 1 FROM follows WHERE src = $1 UNION ALL
    (WITH level AS (TABLE r) SELECT dst, 2 FROM follows WHERE src IN (SELECT n FROM level WHERE d < 2)))
  SELECT count(*) FROM r', '1');
SELECT agrees('WITH RECURSIVE r(n, d) AS (SELECT dst, 1 FROM follows WHERE src = $1 UNION ALL
    (WITH level AS (TABLE r) SELECT dst, d + 1 FROM level JOIN follows ON src = n WHERE d < 2))
  SELECT count(*) FROM r') ~ '^[1-9]';
-- The CTE is named once, by another that is read twice.
SELECT answer('WITH RECURSIVE r(n, d) AS (SELECT dst, 1 FROM follows WHERE src = $1 UNION
    (WITH level AS (TABLE r) SELECT * FROM (WITH again AS (TABLE level)
       SELECT f.dst, x.d + 1 FROM again x JOIN again y ON y.n < x.n JOIN follows f ON f.src = x.n WHERE x.d < 2) s))
  SELECT n FROM r WHERE d = 2', '1');
-- It is read by an inner recursion of the same name, which is read twice.
SELECT answer('WITH RECURSIVE r(n, d) AS (SELECT dst, 1 FROM follows WHERE src = $1 UNION
    (WITH level AS (TABLE r) SELECT * FROM (WITH RECURSIVE r AS (TABLE level UNION SELECT * FROM r WHERE n < 0)
       SELECT f.dst, x.d + 1 FROM r x JOIN r y ON y.n = x.n JOIN follows f ON f.src = x.n WHERE x.d < 2) s))
  SELECT n FROM r WHERE d = 2', '1');

-- A subquery that reads a CTE from outside itself must stay at its depth.
SELECT answer(format('WITH top AS (SELECT dst FROM follows WHERE src = $1 ORDER BY dst LIMIT 1)
                      SELECT 2 IN (%s) AS a, 3 IN (TABLE top) AS b', test), '1')
FROM unnest('{TABLE top,SELECT DISTINCT dst FROM top,SELECT dst::int2 FROM top}'::text[]) test;

-- DISTINCT and UNION keep one of several equal values, and a finer comparison finds just that one.
CREATE TABLE spelled (owner int, word citext, amount numeric, size float8);
INSERT INTO spelled VALUES (1, 'tea', 2.5, 0), (1, 'Tea', 2.50, '-0');
CREATE TABLE exact (word text);
INSERT INTO exact VALUES ('tea'), ('Tea'), ('2.5'), ('2.50'), ('0'), ('-0');
SELECT answer(format('SELECT count(*) FROM (%s) s(v) JOIN exact ON exact.word = v::text COLLATE "C"',
                     format(form, value)), '1')
FROM unnest('{word,amount,size}'::text[]) value,
     unnest(ARRAY['SELECT DISTINCT %s FROM spelled WHERE owner = $1',
                  'SELECT %s FROM spelled WHERE owner = $1 UNION SELECT %1$s FROM spelled']) form;
SELECT answer(format('SELECT count(*) FROM exact WHERE %s', format(test, kept)), '1')
FROM unnest(ARRAY['word IN (%s)', 'word NOT IN (%s)', 'word = ANY (ARRAY(%s)::text[])',
                  'EXISTS (SELECT FROM (%s) s(v) WHERE v::text = exact.word)',
                  'NOT EXISTS (SELECT FROM (%s) s(v) WHERE v::text = exact.word)']) test,
     unnest(ARRAY['SELECT DISTINCT word FROM spelled WHERE owner = $1',
                  'SELECT word FROM spelled WHERE owner = $1 GROUP BY word',
                  'SELECT word FROM spelled WHERE owner = $1 UNION SELECT word FROM spelled',
                  'SELECT word FROM spelled WHERE owner = $1 EXCEPT SELECT ''coffee''']) kept;
SELECT cardinality(answer('SELECT word::text FROM (SELECT DISTINCT word FROM spelled WHERE owner = $1) s', '1'));
SELECT answer('SELECT count(*) FROM (SELECT 2.5 FROM spelled WHERE owner = $1 UNION SELECT 2.50 FROM spelled) s(v)
               JOIN exact ON word = v::text', '1');
SELECT answer('WITH RECURSIVE r(v, d) AS (SELECT word, 0 FROM spelled WHERE owner = $1
                 UNION SELECT (ascii(word)::text)::citext, d + 1 FROM r JOIN exact ON word = v::text WHERE d < 1)
               SELECT count(*) FROM r', '1');
-- Under their own equality they are indexed.
SELECT agrees('SELECT count(*) FROM (SELECT DISTINCT word FROM spelled WHERE owner = $1) s JOIN spelled USING (word)')
       ~ '^[1-9]';

-- An output without equality shows the differences between equal values.
SELECT answer(format('SELECT to_json(%s) FROM spelled WHERE owner = $1', value), '1')
FROM unnest('{word,amount,size}'::text[]) value;
ALTER TABLE spelled ADD id serial PRIMARY KEY;
SELECT answer('SELECT to_json(amount) FROM spelled WHERE owner = $1', '1');
CREATE TABLE shapes (id int PRIMARY KEY, owner int, at point, doc json, born xid, price money);
INSERT INTO shapes VALUES (1, 1, '(1,1)', '[]', '7', 1), (2, 1, '(1,1)', '[]', '7', 1), (3, 1, '(2,2)', '[ ]', '8', 1);
CREATE VIEW shape_view AS SELECT owner, at FROM shapes;
CREATE TABLE keyless AS TABLE shapes;
-- With a key the rows stay apart, in a view too. Without one, their images decide.
SELECT answer(format('SELECT at FROM %s s JOIN follows ON src = owner WHERE owner = $1', source), '1')
FROM unnest('{shapes,shape_view,"(TABLE shapes)",keyless}'::text[]) source;
SELECT answer('SELECT doc FROM shapes WHERE owner = $1 UNION ALL SELECT doc FROM keyless', '1');

-- Types that can only be hashed, and beside them types that can only be sorted
SELECT answer('SELECT count(*) FROM (SELECT born FROM shapes WHERE id = $1 UNION SELECT born FROM shapes WHERE owner = $2) s', '1, 1');
SELECT answer('SELECT born, price::numeric = 1 AS one FROM shapes WHERE owner = $1', '1');
SELECT cardinality(answer('SELECT born, price FROM shapes WHERE owner = $1', '1'));
SELECT answer('SELECT born, doc FROM keyless WHERE owner = $1', '1');

-- A condition on a parameter guards what is computed from it.
SELECT answer('SELECT count(*) FROM follows WHERE $1 ~ ''^\d+$'' AND src = $1::int', request)
FROM unnest(ARRAY['''4''', '''four''']) request;
SELECT answer('SELECT dst FROM follows WHERE $1 <> 0 AND src = 20 / $1', request) FROM unnest('{4,0}'::text[]) request;
SELECT answer('SELECT dst FROM follows WHERE $1 <> 0 AND src IN (20 / $1, 9)', request) FROM unnest('{4,0}'::text[]) request;
SELECT answer('SELECT EXISTS (SELECT FROM follows WHERE $1 = 0 OR src = 20 / $1)', '0');

-- A constant that fails at a depth which the bound excludes, or which no row reaches
\set walk 'WITH RECURSIVE r(n, d) AS (SELECT dst, 1 FROM follows WHERE src = $1 UNION SELECT dst, d + 1 FROM r JOIN follows ON src = n '
SELECT agrees(:'walk' || 'AND 6 / (3 - d) > 0 WHERE d < 3) SELECT count(*) FROM r') ~ '^[1-9]';
SELECT agrees(:'walk' || 'WHERE d < 3) SELECT q FROM (SELECT d, 6 / (3 - d) AS q FROM r) s WHERE d < 3') ~ '^[1-9]';
SELECT answer(:'walk' || 'WHERE d < 4 AND dst < 60 / (3 - d)) SELECT n FROM r', '5');

-- Any SELECT is made a set: over its outputs and sort keys, before LIMIT.
SELECT answer('SELECT dst, count(*) OVER (PARTITION BY dst ORDER BY since) FROM follows WHERE src = $1', '1');
SELECT answer('SELECT DISTINCT ON (dst) src FROM follows WHERE src = $1', '1');
SELECT answer('SELECT DISTINCT ON (dst) src FROM follows WHERE src = $1 ORDER BY dst DESC, since LIMIT 1 OFFSET 1', '1');
SELECT answer('SELECT generate_series(1, dst) FROM follows WHERE src = $1 ORDER BY 1 LIMIT 2', '1');
SELECT answer('SELECT json_array_elements(json_build_array(src, dst)) FROM follows WHERE src = $1', '1');
SELECT answer('SELECT json_agg(src) OVER (PARTITION BY dst) FROM follows WHERE src = $1', '1');
SELECT answer('WITH c AS (SELECT dst FROM follows WHERE src = $1) TABLE c EXCEPT ALL SELECT 2
               ORDER BY 1 LIMIT (SELECT count(*) FROM c) - 2', '1');
SELECT answer('SELECT sum(src) FROM follows WHERE src = $1 GROUP BY since', '1');
SELECT answer('SELECT id FROM users LEFT JOIN follows ON src = id WHERE id = $1', '1');
SELECT state FROM cqap_build('renamed', 'SELECT x.dst, y.dst, x.src AS dst_2, y.dst FROM follows x JOIN follows y USING (src)');
SELECT pg_get_function_result('renamed'::regproc);

-- No DISTINCT is added where keys make it needless.
SET client_min_messages = notice;
\set VERBOSITY terse
CREATE FUNCTION try(query text) RETURNS void LANGUAGE plpgsql AS
  $$ BEGIN PERFORM cqap_build('tried', query); PERFORM cqap_drop('tried'); END $$;
SELECT try('SELECT s.id, name FROM shapes s JOIN users u ON u.id = owner WHERE owner = $1');
SELECT try('SELECT s.id, name FROM shapes s LEFT JOIN users u ON u.id = owner WHERE owner = $1');
SELECT try('SELECT id, n FROM users JOIN (SELECT src, count(*) AS n FROM follows GROUP BY src) c ON src = id WHERE name = $1');
SELECT try('SELECT id, dst FROM users, LATERAL (SELECT dst FROM follows WHERE src = id LIMIT 1) f WHERE name = $1');
-- These can repeat a row.
SELECT try('SELECT u.id FROM shapes s JOIN users u ON u.id = owner WHERE name = $1');
SELECT try('SELECT u.id FROM shapes s LEFT JOIN users u ON u.id = s.id AND deleted WHERE owner = $1');

\set ECHO none
\i sql/include/clean_up.sql
