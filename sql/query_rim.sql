-- No SELECT is refused for what surrounds its join, and the functions that describe an index say
-- how much of the statement it does.
\set ECHO none
\i sql/include/oracle.sql
\i sql/include/requests.sql
\set ECHO all
\set hops 'FROM follows a JOIN follows b ON b.src = a.dst WHERE a.src = $1'

-- A join in the select list
SELECT index_on('SELECT $2 IN (SELECT b.dst ' || :'hops' || ')');
SELECT ask('1, 4'), ask('1, 9'), ask('4, 9'), ask('4, NULL'), ask('9, NULL');
SELECT index_on('SELECT (SELECT count(*) ' || :'hops' || ')'), ask('1');
SELECT index_on('SELECT CASE WHEN EXISTS (SELECT ' || :'hops' || ') THEN ''yes'' ELSE ''no'' END'), ask('1'), ask('5');

-- GROUP BY and LIMIT in a subquery, a whole row, a window, an outer join
SELECT index_on('SELECT * FROM (SELECT b.dst ' || :'hops' || ' GROUP BY b.dst) s'), ask('1');
SELECT index_on('SELECT * FROM (SELECT DISTINCT b.dst ' || :'hops' || ' ORDER BY 1 LIMIT 2) s'), ask('1');
SELECT index_on('SELECT count(b.*) ' || :'hops'), ask('1');
SELECT index_on('SELECT DISTINCT b.dst, count(*) OVER (PARTITION BY b.dst) ' || :'hops'), ask('1');
SELECT index_on('SELECT DISTINCT s.dst, name FROM (SELECT b.dst ' || :'hops' || ') s LEFT JOIN users ON id = dst AND NOT deleted'), ask('1');

-- Two columns with one name
SELECT index_on('SELECT DISTINCT a.dst, b.dst ' || :'hops'), ask('2'), pg_get_function_result(to_regproc('tested'));

-- Aggregates have PostgreSQL's types, and do not overflow where its do not.
CREATE TABLE amounts (id int, small int2, medium int4, large int8, exact numeric, flag boolean);
INSERT INTO amounts SELECT n, 32767, -2147483648, 9223372036854775807, 1.50, n <> 3 FROM generate_series(2, 3) n;
INSERT INTO amounts VALUES (4);
SELECT index_on('SELECT sum(small) a, sum(medium) b, sum(large) c, sum(exact) d, avg(small) e, avg(large) f, min(large) g,
                        max(exact) h, bool_or(flag) i, bool_and(flag) j, count(flag) k
                 FROM follows JOIN amounts ON id = dst WHERE src = $1');
SELECT pg_get_function_result(to_regproc('tested'));
SELECT ask(n::text) FROM unnest('{1,4,9}'::int[]) n;

-- Columns of a view that the query does not use cost no variables.
SELECT format('CREATE VIEW wide AS SELECT f.src, f.dst, %s FROM follows f %s',
              string_agg(format('u%s.name AS n%1$s, u%1$s.score AS s%1$s', i), ', '),
              string_agg(format('JOIN users u%s ON u%1$s.id = f.since + %1$s %% 2', i), ' ')) AS statement
FROM generate_series(1, 8) i \gset
:statement;
SELECT index_on('SELECT count(*) FROM wide WHERE src = $1 OR dst = $2'), ask('1, 4');

-- Rows that PostgreSQL goes on to discard show in `listed`.
CREATE TABLE enrolled AS SELECT n % 2 AS course, n AS student FROM generate_series(1, 4000) n;
CREATE TABLE paid AS SELECT n AS student FROM generate_series(1, 4000) n;
SELECT index_on('SELECT DISTINCT student FROM enrolled JOIN paid USING (student) WHERE course = $1 AND student % $2 = 1');
SELECT explained('tested', '1, 1000') -> 'rows', listed('1, 1000');

-- The planner expects about as many rows as a request had at the build.
SELECT index_on('SELECT DISTINCT student FROM enrolled JOIN paid USING (student) WHERE course = $1');
DO $$ DECLARE plan json; BEGIN
  EXECUTE 'EXPLAIN (FORMAT json) SELECT * FROM tested(1)' INTO plan;
  ASSERT (plan -> 0 -> 'Plan' ->> 'Plan Rows')::float8 BETWEEN 1000 AND 4000, plan;
END $$;

-- Where the index cannot help, the build says so, and the typed function is the statement.
SET client_min_messages = notice;
SELECT state, reason, input_rows, work_bound FROM cqap_build('unaided', 'SELECT DISTINCT student FROM enrolled WHERE student % $1 = 1');
SELECT count(*) FROM unaided(1000);
SELECT cqap_explain('unaided', 1000);
SELECT * FROM cqap_plan('unaided');
SELECT * FROM cqap_advise('SELECT DISTINCT student FROM enrolled WHERE student % $1 = 1');

-- No bound is shown for a search through a recursion, and none can be asked for.
\set reached 'WITH RECURSIVE r (n) AS (SELECT $1::int UNION SELECT student FROM enrolled JOIN r ON course = n) SELECT count(*) FROM r'
SELECT state, work_bound FROM cqap_build('reached', :'reached');
SELECT budget, work_bound, note FROM cqap_advise(:'reached') LIMIT 1;
SELECT count(*) > 0 FROM cqap_tradeoff(:'reached');
SELECT state FROM cqap_build('bounded', :'reached', max_work => 1000000);

\set ECHO none
\i sql/include/clean_up.sql
