-- Recursion with no bound on its depth, and a permission check that rests on it.
\set ECHO none
\i sql/include/oracle.sql
\i sql/include/requests.sql
\set ECHO all

-- Teams 1 to 3 contain each other in a cycle. Team 10 is at the foot of a chain of 300.
CREATE TABLE inside (team int, parent int);
INSERT INTO inside VALUES (1, 2), (2, 3), (3, 1), (3, 4), (4, NULL), (5, 5), (6, 7), (6, 8), (7, 9), (8, 9);
INSERT INTO inside SELECT n, n + 1 FROM generate_series(10, 309) n;
\set up 'WITH RECURSIVE up(team) AS (SELECT $1::int UNION SELECT parent FROM up JOIN inside USING (team)) '

SELECT index_on(:'up' || 'SELECT team FROM up');
SELECT ask('1'), ask('5'), ask('99999'), ask('NULL');
SELECT index_on(:'up' || 'SELECT count(*) FROM up');
SELECT ask('10'), explained('tested', '10') -> 'work_bound';
BEGIN;
DELETE FROM inside WHERE team = 100;
INSERT INTO inside VALUES (50, 1);
SELECT ask('10');
ROLLBACK;

-- UNION ALL visits team 9 twice, and a count can tell.
\set all_up 'WITH RECURSIVE up(team) AS (SELECT $1::int UNION ALL SELECT parent FROM up JOIN inside USING (team)) '
SELECT index_on(:'all_up' || 'SELECT count(*) FROM up') IS NOT NULL;
SELECT tested(6);
-- On a cycle it never ends, but can be cancelled.
SET statement_timeout = '100ms';
\set VERBOSITY sqlstate
SELECT tested(1);
\set VERBOSITY default
RESET statement_timeout;
-- PostgreSQL ends it at the first match, and so must the index.
SELECT index_on(:'all_up' || 'SELECT EXISTS (SELECT FROM up WHERE team = $2)') IS NOT NULL;
SELECT tested(1, 4), tested(6, 9), tested(6, 1);

-- A policy that asks the index, for the current user
CREATE ROLE regress_cqap_reader;
GRANT USAGE ON SCHEMA query_test TO regress_cqap_reader;
CREATE TABLE members (role name, team int);
CREATE TABLE grants (team int, document int);
CREATE TABLE documents (id int PRIMARY KEY);
INSERT INTO members VALUES ('regress_cqap_reader', 1), ('somebody else', 6);
INSERT INTO grants VALUES (4, 1), (2, 2), (9, 3);
INSERT INTO documents VALUES (1), (2), (3), (4);
GRANT SELECT ON members, inside, grants, documents TO regress_cqap_reader;
SELECT state FROM cqap_build('readable', $$
  WITH RECURSIVE mine(team) AS (
    SELECT team FROM members WHERE role = current_user UNION SELECT parent FROM mine JOIN inside USING (team))
  SELECT EXISTS (SELECT FROM mine JOIN grants USING (team) WHERE document = $1) $$);
ALTER TABLE documents ENABLE ROW LEVEL SECURITY;
CREATE POLICY granted ON documents USING (readable(id));

SET ROLE regress_cqap_reader;
SELECT id FROM documents ORDER BY id;
SELECT cqap_explain('readable', 1) ->> 'path' <> 'sql';
RESET ROLE;
SELECT readable(1) AS for_another_user;

-- Once one of the check's own tables has a policy for that role, plain SQL answers under it.
ALTER TABLE grants ENABLE ROW LEVEL SECURITY;
CREATE POLICY near ON grants USING (team < 4);
SET ROLE regress_cqap_reader;
SELECT id FROM documents ORDER BY id;
SELECT cqap_explain('readable', 1) ->> 'path';
RESET ROLE;

\set ECHO none
\i sql/include/clean_up.sql
DROP ROLE regress_cqap_reader;
