-- A rewritten statement needs the privileges, and obeys the policies, that it did before.
\set ECHO none
\i sql/include/rewrite_setup.sql
\set ECHO all
CREATE ROLE regress_cqap_reader;
SELECT name FROM cqap_build('page', page());
SELECT page('2', '3') AS page \gset
PREPARE page AS :page;
SELECT verdict('EXECUTE page');

-- Tables and columns, also for a plan that was made for another role.
SET ROLE regress_cqap_reader;
:page;
EXECUTE page;
SELECT * FROM cqap_matches(page());
RESET ROLE;
GRANT SELECT (post_id) ON post_tags TO regress_cqap_reader;
SET ROLE regress_cqap_reader;
:page;
RESET ROLE;
GRANT SELECT (tag_id) ON post_tags TO regress_cqap_reader;
SET ROLE regress_cqap_reader;
SELECT verdict(page('2', '3'));
RESET ROLE;
REVOKE ALL ON post_tags FROM regress_cqap_reader;

-- A view lends its owner's privileges, and needs its own.
CREATE VIEW newest AS :page;
CREATE VIEW guarded WITH (security_barrier) AS :page;
CREATE VIEW invoked WITH (security_invoker) AS :page;
GRANT SELECT ON guarded, invoked TO regress_cqap_reader;
SET ROLE regress_cqap_reader;
TABLE newest;
TABLE invoked;
RESET ROLE;
GRANT SELECT ON newest TO regress_cqap_reader;
SET ROLE regress_cqap_reader;
SELECT verdict('TABLE newest'), verdict('TABLE guarded');
RESET ROLE;

-- So does a function that hands over a cursor.
SELECT format('CREATE FUNCTION open_page(c refcursor) RETURNS refcursor LANGUAGE plpgsql SECURITY DEFINER AS %L',
              'BEGIN OPEN c FOR ' || page('2', '3') || '; RETURN c; END') \gexec
BEGIN;
SET LOCAL ROLE regress_cqap_reader;
SELECT open_page('lent');
FETCH 2 FROM lent;
SELECT current_user;
COMMIT;

-- A filter's function is not called for a role that may not call it.
GRANT SELECT ON posts, post_tags TO regress_cqap_reader;
CREATE FUNCTION is_even(int) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN $1 % 2 = 0; END';
SELECT 'SELECT count(*) ' || both_tags() || ' AND is_even(a.post_id)' AS evens \gset
SELECT name FROM cqap_build('evens', :'evens');
PREPARE evens AS :evens;
SET ROLE regress_cqap_reader;
SELECT verdict('EXECUTE evens (3, 5)');
RESET ROLE;
REVOKE EXECUTE ON FUNCTION is_even FROM PUBLIC;
SET ROLE regress_cqap_reader;
EXECUTE evens (3, 5);
RESET ROLE;
SELECT cqap_drop('evens');

-- A table under row-level security is read from the table, by the roles that it binds.
ALTER TABLE post_tags ENABLE ROW LEVEL SECURITY;
CREATE POLICY low ON post_tags USING (post_id < 20);
SELECT verdict('EXECUTE page');
SET ROLE regress_cqap_reader;
SELECT verdict('EXECUTE page'), verdict('TABLE newest'), verdict('TABLE invoked');
SELECT * FROM cqap_matches(page());
RESET ROLE;
ALTER TABLE post_tags DISABLE ROW LEVEL SECURITY;

-- A policy's own sub-select is served.
CREATE TABLE pairs (first int, second int);
INSERT INTO pairs VALUES (2, 3), (11, 12), (11, 99), (NULL, 1);
ANALYZE pairs;
GRANT SELECT, INSERT ON pairs TO regress_cqap_reader;
ALTER TABLE pairs ENABLE ROW LEVEL SECURITY;
SELECT format('CREATE POLICY meet ON pairs USING (EXISTS (SELECT %s))', both_tags('first', 'second')) \gexec
SELECT name FROM cqap_build('meet', 'SELECT EXISTS (SELECT ' || both_tags() || ')');
SET ROLE regress_cqap_reader;
SELECT verdict('TABLE pairs');
SELECT answered_by('INSERT INTO pairs VALUES (4, 5)');
INSERT INTO pairs VALUES (4, 99);
RESET ROLE;

\set ECHO none
\i sql/include/clean_up.sql
DROP ROLE regress_cqap_reader;
