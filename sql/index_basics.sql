-- Building an index, asking it, and dropping it.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

SELECT name, schema, budget, state, input_rows > 0 AS has_input, pending_changes
FROM cqap_build('two_hops', two_hops_in('edges'));
SELECT state FROM cqap_build('middles', middles_in('edges'));
SELECT state FROM cqap_build('fan', 'SELECT a.dst AS via, b.dst AS target FROM edges a JOIN edges b ON b.src = a.dst
                                     WHERE a.src = $1 AND a.dst <> $2');

-- The typed functions
SELECT two_hops(1, 3), two_hops(1, 0), two_hops(1, 99), two_hops(NULL, 3);
SELECT * FROM middles(1, 3);
SELECT * FROM fan(1, 0) ORDER BY 1, 2;
SELECT proname, pg_get_function_result(oid), provolatile, proparallel, proisstrict
FROM pg_proc WHERE proname IN ('two_hops', 'middles', 'fan') ORDER BY 1;

-- They are inlined, and one column needs no function scan
EXPLAIN (VERBOSE, COSTS OFF) SELECT two_hops(1, 3);
EXPLAIN (COSTS OFF) SELECT * FROM edges, LATERAL middles(src, dst);

-- An answer may be abandoned, and several may be open at once
SELECT count(*) FROM edges, LATERAL (SELECT * FROM middles(src, 1) LIMIT 1) first_only;
SELECT count(*) FROM edges, LATERAL (SELECT DISTINCT a.dst FROM edges a JOIN edges b ON b.src = a.dst
                                     WHERE a.src = edges.src AND b.dst = 1 LIMIT 1) first_only;
SELECT * FROM middles(1, 3) m, LATERAL middles(m.dst, 4) n ORDER BY 1, 2;

-- Each strategy
SELECT verdict('two_hops'), verdict('middles');
SET cqap.strategy = direct;
SELECT verdict('two_hops'), cqap_explain('two_hops', 1, 3) ->> 'path' AS path;
SET cqap.strategy = panda;
SELECT verdict('two_hops'), cqap_explain('two_hops', 1, 3) ->> 'path' AS path;
SET cqap.strategy = sql;
SELECT verdict('two_hops'), verdict('middles');
SELECT cqap_explain('middles', 1, 3);
RESET cqap.strategy;
SET cqap.cache_size = 0;
SELECT verdict('two_hops'), verdict('middles');
RESET cqap.cache_size;
SELECT e -> 'rows' AS rows, (e -> 'work')::bigint <= (e -> 'work_bound')::bigint AS within_bound
FROM cqap_explain('fan', 1, 0) e;

-- The general form converts its arguments as EXECUTE does
SELECT * FROM cqap_answer('two_hops', 1, 3) AS t(found boolean);
SELECT * FROM cqap_answer('index_test.TWO_HOPS', '1', 3.2) AS t(found boolean);
SELECT * FROM cqap_answer('two_hops', 1::bigint, NULL) AS t(found boolean);
SELECT cqap_answer('middles', 1, 3);
SELECT state FROM cqap_build('any_loop', 'SELECT EXISTS (SELECT FROM edges WHERE src = dst)');
SELECT any_loop(), * FROM cqap_answer('any_loop') AS t(found boolean);

-- In parallel workers
SET :force_parallel = on;
SELECT two_hops(1, 3), cqap_explain('two_hops', 1, 3) ->> 'path' <> 'sql' AS by_index;
RESET :force_parallel;

-- Mistakes in a request
SELECT * FROM cqap_answer('nothing', 1, 3) AS t(found boolean);
SELECT * FROM cqap_answer(NULL, 1, 3) AS t(found boolean);
SELECT * FROM cqap_answer('two_hops', 1) AS t(found boolean);
SELECT * FROM cqap_answer('two_hops', 1, now()) AS t(found boolean);
SELECT * FROM cqap_answer('two_hops', 1, 'one') AS t(found boolean);
SELECT * FROM cqap_answer('two_hops', 1, 3000000000) AS t(found boolean);
SELECT * FROM cqap_answer('two_hops', VARIADIC ARRAY[1, 3]) AS t(found boolean);
SELECT * FROM cqap_answer('two_hops', 1, 3) AS t(found int);
SELECT * FROM cqap_answer('fan', 1, 3) AS t(via int);
SELECT cqap_value('two_hops_cqap_query(int, int)', NULL::text, 1, 3);
SELECT cqap_value('abs(int)', NULL::boolean, 1, 3);

-- Mistakes in a build leave nothing behind
SELECT cqap_drop(name) FROM cqap_indexes WHERE name <> 'two_hops';
SELECT triggers, functions FROM leftovers;
SELECT cqap_build('two_hops', 'SELECT DISTINCT dst FROM edges WHERE src = $1');
SELECT cqap_build('other', NULL);
SELECT cqap_build('nowhere.other', two_hops_in('edges'));
SELECT cqap_build('pg_temp.other', two_hops_in('edges'));
SELECT cqap_build('other', two_hops_in('edges'), batch_size => 0);
SELECT cqap_build('other', 'SELECT DISTINCT dst FROM edges WHERE src = $1 AND 1 / dst > 0');
BEGIN READ ONLY;
SELECT cqap_build('other', two_hops_in('edges'));
ROLLBACK;
BEGIN;
SELECT state FROM cqap_build('other', two_hops_in('edges'));
SELECT verdict('other');
ROLLBACK;
SELECT triggers, functions FROM leftovers;

-- Names stay names
SELECT name FROM cqap_build('"A ""%s"" $1; name"', two_hops_in('edges'));
SELECT "A ""%s"" $1; name"(1, 3);
SELECT length(name) FROM cqap_build(repeat('n', 62) || 'a', two_hops_in('edges'));
SELECT length(name) FROM cqap_build(repeat('n', 62) || 'b', two_hops_in('edges'));

-- Dropping
CREATE VIEW uses_it AS SELECT two_hops(1, 3);
SELECT cqap_drop('two_hops');
DROP VIEW uses_it;
SELECT count(cqap_drop(quote_ident(name))) FROM cqap_indexes;
SELECT cqap_drop('two_hops');
SELECT cqap_drop('two_hops', if_exists => true);
SELECT * FROM leftovers;

\set ECHO none
\i sql/include/index_teardown.sql
