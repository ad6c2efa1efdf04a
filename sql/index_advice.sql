-- Looking at a query before building, and at a plan after.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

SELECT * FROM cqap_tradeoff(two_hops_in('edges'));
SELECT * FROM cqap_tradeoff(two_hops_in('edges'), log_batch => 0.5);
SELECT * FROM cqap_tradeoff(two_hops_in('edges'), log_batch => -1);
SELECT * FROM cqap_tradeoff(two_hops_in('edges'), log_batch_degree => 'NaN');

-- With at most two edges from each node there is little to search
SELECT log_time < 1 AS below_worst_case FROM cqap_tradeoff(two_hops_in('edges'), measured => true) LIMIT 1;
SELECT budget, stored_bytes, note FROM cqap_advise(two_hops_in('edges')) LIMIT 1;

-- On skewed data each budget buys something, and stays within itself
SELECT FROM setseed(0.5);
INSERT INTO edges SELECT 3000 * random() ^ 3, 3000 * random() ^ 3 FROM generate_series(1, 30000);
CREATE TABLE advice AS SELECT * FROM cqap_advise(two_hops_in('edges'));
SELECT count(*) > 1 AS several, bool_and(stored_bytes <= pg_size_bytes(budget)) AS within,
       bool_and(probe_share BETWEEN 0 AND 1) AS shares, min(work_bound) < max(work_bound) AS falls
FROM advice;
TABLE leftovers;

-- The advice is what a build then does
SELECT i.stored_bytes BETWEEN a.stored_bytes / 2 AND a.stored_bytes * 2 AS bytes_agree,
       i.work_bound BETWEEN a.work_bound / 2 AND a.work_bound * 2 AS bounds_agree
FROM advice a, cqap_build('two_hops', two_hops_in('edges'), '256kB') i WHERE a.budget = '256kB';

SELECT bool_or(line ~ 'dst') AS has_names, bool_or(line ~ 'PMTD') AS has_pmtds, bool_or(line ~ 'S\(') AS has_views
FROM cqap_plan('two_hops') line;
SELECT state FROM cqap_build('differs', 'SELECT DISTINCT b.dst FROM edges a JOIN edges b ON b.src = a.dst
                                         WHERE a.src = $1 AND b.dst % $2 = a.dst', '0');
SELECT line FROM cqap_plan('differs') line WHERE line ~ 'outside the bound';
TRUNCATE edges;
SELECT * FROM cqap_plan('two_hops');

-- Past seven variables the planner tries fewer inequalities, and says so
CREATE FUNCTION with_variables(n int) RETURNS text RETURN
  'SELECT EXISTS (SELECT FROM edges a JOIN edges b ON b.src = a.dst JOIN edges c ON c.src = b.dst
   WHERE a.src = $1 AND c.dst = $2'
  || (SELECT string_agg(format(' AND $%s IN (SELECT src FROM edges)', i), '') FROM generate_series(3, n - 2) i) || ')';
SET client_min_messages = notice;
SELECT count(*) FROM cqap_tradeoff(with_variables(7));
SELECT count(*) FROM cqap_tradeoff(with_variables(8));
SELECT state FROM cqap_build('eight_variables', with_variables(8), '0');

\set ECHO none
\i sql/include/index_teardown.sql
