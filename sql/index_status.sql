-- cqap_indexes.reason says why plain SQL answers every request of its caller.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

CREATE ROLE regress_cqap_reader;
CREATE ROLE regress_cqap_monitor;
GRANT USAGE ON SCHEMA index_test TO regress_cqap_reader;
GRANT SELECT ON edges TO regress_cqap_reader;
SELECT state, reason
FROM cqap_build('divides', 'SELECT DISTINCT dst FROM edges WHERE src = $1 AND 10 / (dst + 1) > 1');
SELECT state, reason FROM cqap_indexes;

-- A pending row that a condition fails on
BEGIN;
INSERT INTO edges VALUES (20, -1);
SELECT state, reason, reason = cqap_explain(name, 1) ->> 'reason' AS agrees FROM cqap_indexes;
ROLLBACK;

-- Row-level security, only for those to whom it applies
ALTER TABLE edges ENABLE ROW LEVEL SECURITY;
SELECT state, reason FROM cqap_indexes;
SET ROLE regress_cqap_reader;
SELECT state, reason FROM cqap_indexes;
RESET ROLE;
ALTER TABLE edges DISABLE ROW LEVEL SECURITY;

-- The caller's settings and transaction
BEGIN;
SET LOCAL cqap.strategy = sql;
SELECT state, reason FROM cqap_indexes;
COMMIT;
BEGIN ISOLATION LEVEL REPEATABLE READ;
SELECT state, reason FROM cqap_refresh('divides');
COMMIT;

-- A role with no privilege sees why a refresh is needed, and is left holding no lock on the source
TRUNCATE edges;
BEGIN;
SET LOCAL ROLE regress_cqap_monitor;
SELECT state, reason FROM cqap_indexes;
RESET ROLE;
SELECT count(*) AS locks FROM pg_locks WHERE relation = 'edges'::regclass;
COMMIT;
SELECT state, reason FROM cqap_refresh('divides');
SET ROLE regress_cqap_monitor;
SELECT state, reason FROM cqap_indexes;
RESET ROLE;

-- The library serves version 1.0, and what depends on that survives the update
DROP EXTENSION cqap CASCADE;
CREATE EXTENSION cqap VERSION '1.0';
SELECT state, row_to_json(i)::jsonb ? 'reason' AS has_reason FROM cqap_build('two_hops', two_hops_in('edges')) i;
CREATE VIEW on_view AS SELECT * FROM cqap_indexes;
CREATE VIEW on_list AS SELECT * FROM cqap_list();
CREATE VIEW on_refresh AS SELECT * FROM cqap_refresh('two_hops');
CREATE TABLE history AS SELECT i AS status FROM cqap_indexes i;
ALTER EXTENSION cqap UPDATE;
SELECT state, row_to_json(i)::jsonb ? 'reason' AS has_reason FROM cqap_refresh('two_hops') i;
SELECT name, state FROM (TABLE on_view UNION ALL TABLE on_list UNION ALL TABLE on_refresh) i;
SELECT (status).name, (status).reason FROM history;

DROP OWNED BY regress_cqap_reader;
DROP ROLE regress_cqap_reader, regress_cqap_monitor;

\set ECHO none
\i sql/include/index_teardown.sql
