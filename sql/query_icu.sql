-- A collation under which different strings are equal. A server without ICU skips this.
SELECT NOT EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu') AS lacks_icu \gset
\if :lacks_icu
\quit
\endif
\set ECHO none
\i sql/include/oracle.sql
\set ECHO all
CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);

-- As a column's own collation
CREATE TABLE names (name text COLLATE any_case, n int);
INSERT INTO names VALUES ('a', 1), ('A', 2), ('b', 3);
SELECT agrees('SELECT a.n, b.n AS m, a.name, b.name AS other FROM names a JOIN names b ON a.name = b.name');
SELECT agrees('SELECT count(DISTINCT name) FROM names');
SELECT agrees('SELECT a.n, a.name, b.n AS m FROM names a JOIN names b USING (name) WHERE name = $1', '{a,A,B,c}',
              $$INSERT INTO names VALUES ('B', 4), ('C', 5); DELETE FROM names WHERE n = 1$$);

-- In one comparison
CREATE TABLE words (word text, n int);
INSERT INTO words VALUES ('a', 1), ('A', 2), ('b', 3);
SELECT agrees('SELECT n FROM words WHERE word = $1 COLLATE any_case', '{a,B}');
SELECT agrees('SELECT b.n FROM words a JOIN words b ON a.word = b.word COLLATE any_case
               WHERE a.word = $1', '{a,B}');

-- DISTINCT keeps one of the equal values, and a finer comparison finds just that one.
CREATE TABLE spellings AS SELECT 1 AS owner, word COLLATE any_case AS name FROM words WHERE n < 3;
SELECT agrees('SELECT count(*) FROM (SELECT DISTINCT name FROM spellings WHERE owner = $1) s
               JOIN words ON word = name COLLATE "C"', '{1}');
SELECT agrees('SELECT count(*) FROM (SELECT name FROM names WHERE n = $1 UNION SELECT name FROM names WHERE n = $2) s', '{1,2,3}');

\set ECHO none
\i sql/include/clean_up.sql
