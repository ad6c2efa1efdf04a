-- Changes that touch neither a source's rows nor the query's text, and still change its answers.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

-- The attributes of a composite key decide which values are equal
CREATE TYPE place AS (x int, y int);
CREATE DOMAIN route AS place[];
CREATE TABLE visits (who int, at place, via route);
INSERT INTO visits SELECT i, (i % 2, i)::place, ARRAY[(i % 3, i)::place] FROM generate_series(0, 7) i;
SELECT state FROM cqap_build('met', $$
  SELECT EXISTS (SELECT FROM visits a JOIN visits b USING (at) WHERE a.who = $1 AND b.who = $2) $$);
SELECT state FROM cqap_build('crossed', $$
  SELECT EXISTS (SELECT FROM visits a JOIN visits b USING (via) WHERE a.who = $1 AND b.who = $2) $$);
ALTER TYPE place RENAME ATTRIBUTE x TO latitude;
SELECT verdict('met'), verdict('crossed');
ALTER TYPE place DROP ATTRIBUTE y;
SELECT verdict('met'), verdict('crossed');
SELECT state FROM cqap_refresh('met');
SELECT verdict('met');

-- They also decide what a filter keeps
SELECT state FROM cqap_build('placed', $$
  SELECT count(*) FROM visits WHERE who IN ($1, $2) AND at IS NOT NULL $$);
SELECT verdict('placed');
ALTER TYPE place ADD ATTRIBUTE z int;
SELECT verdict('placed');

-- A composite value is one column, which cqap_column would be asked to return as several
SELECT state FROM cqap_build('places', 'SELECT DISTINCT at FROM visits WHERE who = $1');
SET cqap.strategy = sql;
SELECT * FROM places(1);
SELECT * FROM cqap_column('places_cqap_query(int)', NULL::place, 1);
RESET cqap.strategy;

-- Without the key that told its rows apart, a json output is compared by its bytes
CREATE TABLE documents (id int PRIMARY KEY, author int, body json);
INSERT INTO documents VALUES (1, 1, '{"a": 1}'), (2, 1, '[2]'), (3, 2, '3');
CREATE VIEW all_documents AS TABLE documents;
SELECT state FROM cqap_build('written', 'SELECT body FROM documents WHERE author = $1');
SELECT state FROM cqap_build('viewed', 'SELECT author, body FROM all_documents WHERE author = $1');
ALTER TABLE documents DROP CONSTRAINT documents_pkey;
INSERT INTO documents VALUES (4, 1, '[2]');
SELECT body::text FROM written(1) ORDER BY body::text COLLATE "C";
SELECT body::text FROM viewed(1) ORDER BY body::text COLLATE "C";
SELECT cqap_explain('written', 1) ->> 'reason' AS reason;
SELECT state FROM cqap_refresh('written');
SELECT count(*), cqap_explain('written', 1) ->> 'reason' AS reason FROM written(1);
-- The next key may be a column that is newer than the index
ALTER TABLE documents ADD new_id serial PRIMARY KEY;
SELECT state FROM cqap_refresh('written');
SELECT count(*), cqap_explain('written', 1) ->> 'reason' AS reason FROM written(1);

-- A definition that was written by hand is held to the same options
CREATE FUNCTION by_hand(int) RETURNS void BEGIN ATOMIC
  SELECT cqap_options('', '1x', 10, 0, NULL);
  SELECT dst FROM edges WHERE src = $1;
END;
\set VERBOSITY sqlstate
SELECT * FROM cqap_rows('by_hand(int)', 1) AS t(dst int);
\set VERBOSITY default

-- A plan that is kept follows the tables and names that an inlined function brought into it
CREATE TABLE blocked (id int);
INSERT INTO blocked VALUES (3);
CREATE SCHEMA other_names CREATE TABLE blocked (id int);
CREATE FUNCTION blocked_ids() RETURNS SETOF int LANGUAGE sql STABLE AS 'SELECT id FROM blocked';
SELECT state FROM cqap_build('allowed',
  middles_in('edges') || ' AND NOT EXISTS (SELECT FROM blocked_ids() id WHERE id = a.dst)');
CREATE TABLE more_blocked AS SELECT 2 AS id;
SET cqap.strategy = sql;
SELECT verdict('allowed');
ALTER TABLE more_blocked INHERIT blocked;
SELECT verdict('allowed');
RESET cqap.strategy;
SELECT verdict('allowed');
SET search_path = other_names, index_test, public;
SELECT verdict('allowed');
SET cqap.strategy = sql;
SELECT verdict('allowed');
RESET cqap.strategy;
SET search_path = index_test, public;
DROP TABLE other_names.blocked;
DROP SCHEMA other_names;

\set ECHO none
\i sql/include/index_teardown.sql
