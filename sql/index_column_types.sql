-- Changing the type of a column that an index uses is refused, with the index's name and what to do.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

CREATE TABLE labels (item int, name varchar(20), note varchar(20));
CREATE TABLE tags () INHERITS (labels);
SELECT state FROM cqap_build('items', 'SELECT DISTINCT item FROM tags WHERE name = $1');
SELECT state FROM cqap_build('"Names"', 'SELECT DISTINCT name FROM labels WHERE item = $1');

-- In a session that has not loaded the library
\connect
SET search_path = index_test, public;
ALTER TABLE labels ALTER name TYPE varchar(40);
\echo :LAST_ERROR_SQLSTATE
SET cqap.auto_refresh = off;

-- Through a parent, among other commands
SELECT cqap_drop('"Names"');
ALTER TABLE labels ADD extra int, ALTER item TYPE bigint;

-- Other columns are free, and other mistakes get PostgreSQL's own errors
ALTER TABLE labels ALTER note TYPE varchar(40);
ALTER TABLE labels ALTER missing TYPE varchar(40);
ALTER TABLE IF EXISTS missing ALTER name TYPE varchar(40);
DROP FUNCTION IF EXISTS missing(int);
DROP TABLE missing;
SET ROLE pg_read_all_data;
ALTER TABLE labels ALTER name TYPE varchar(40);
RESET ROLE;

-- The hint works
SELECT query, budget FROM cqap_indexes \gset
SELECT cqap_drop('items');
ALTER TABLE labels ALTER name TYPE varchar(40);
SELECT state FROM cqap_build('items', :'query', :'budget');

-- An index that the same statement drops is not in the way
ALTER TABLE labels DROP name CASCADE, ALTER item TYPE bigint;
SELECT count(*) FROM cqap_indexes;

\set ECHO none
\i sql/include/index_teardown.sql
