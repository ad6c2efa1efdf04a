-- What surrounds the join: expressions, other conditions, NOT EXISTS, ORDER BY and LIMIT.
\set ECHO none
\i sql/include/oracle.sql
\set ECHO all

\set hops 'FROM follows a JOIN follows b ON b.src = a.dst WHERE a.src = $1'

-- Output expressions are evaluated only on the answer's rows, and then duplicates go
SELECT agrees('SELECT b.dst % 2 AS odd, $1::int AS asked ' || :'hops');
SELECT agrees('SELECT 100 / score AS ratio FROM users WHERE id = $1');
SELECT agrees('SELECT 1 AS one ' || :'hops');
SELECT agrees('SELECT b.dst, (SELECT name FROM users WHERE id = b.dst) ' || :'hops');

-- Conditions across tables, or on a parameter
SELECT agrees('SELECT b.dst ' || :'hops' || ' AND b.dst <> a.src AND b.since > $2');
SELECT agrees('SELECT EXISTS (SELECT ' || :'hops' || ' AND b.since > a.since)');
SELECT agrees('SELECT dst FROM follows WHERE src = $1 AND ($2::int IS NULL OR since = $2)');
SELECT agrees('SELECT b.dst ' || :'hops' || ' AND NOT EXISTS (SELECT FROM follows WHERE src = $1 AND dst = b.dst)');
SELECT agrees('SELECT b.dst ' || :'hops' || ' AND b.dst NOT IN (SELECT dst FROM follows WHERE src = $1)');

-- The index keeps its outputs in order
SELECT agrees('SELECT DISTINCT b.dst ' || :'hops' || ' ORDER BY 1 LIMIT $2 OFFSET $3', '{0,1,2,NULL}');
SELECT agrees('SELECT DISTINCT b.src ' || :'hops' || ' ORDER BY 1 DESC LIMIT 1');
SELECT agrees('SELECT DISTINCT b.dst ' || :'hops' || ' ORDER BY 1 DESC NULLS LAST LIMIT 2');
SELECT agrees('SELECT DISTINCT name COLLATE "C" AS name FROM users WHERE score < 9 ORDER BY 1');
SELECT agrees('SELECT DISTINCT name FROM follows JOIN users ON id = dst WHERE src = $1 ORDER BY 1 LIMIT 2');
SELECT agrees('SELECT DISTINCT name FROM follows JOIN users ON id = dst WHERE src = $1 ORDER BY 1 DESC NULLS LAST');
SELECT agrees('SELECT b.dst, count(*) ' || :'hops' || ' GROUP BY 1 ORDER BY 1 LIMIT 2');

-- Also in a collation's order, and among values that came after the build
CREATE TABLE tags (post int, tag text COLLATE linguistic);
INSERT INTO tags VALUES (1, 'b'), (1, 'A'), (1, 'C'), (1, 'é'), (1, NULL), (2, 'z');
SELECT agrees('SELECT DISTINCT tag FROM tags WHERE post = $1 ORDER BY 1 LIMIT $2');
SELECT agrees('SELECT DISTINCT tag FROM tags WHERE post = $1 ORDER BY 1 LIMIT $2',
              change => $$INSERT INTO tags VALUES (1, 'aa'), (2, 'B'); DELETE FROM tags WHERE tag = 'A'$$);

-- Also with NULLs first and by several columns. PostgreSQL finds the ties.
SELECT agrees('SELECT DISTINCT b.dst ' || :'hops' || ' ORDER BY 1 DESC LIMIT 2');
SELECT agrees('SELECT DISTINCT b.dst, b.since ' || :'hops' || ' ORDER BY 2, 1 OFFSET 1');
SELECT agrees('SELECT DISTINCT b.dst ' || :'hops' || ' ORDER BY 1 FETCH FIRST 2 ROWS WITH TIES');

-- Duplicates go before LIMIT, over the outputs and the ORDER BY expressions
SELECT name FROM cqap_build('oldest', 'SELECT dst FROM follows WHERE src = $1 ORDER BY since, dst LIMIT $2');
SELECT * FROM oldest(1, 3);
SELECT name FROM cqap_build('any_few', 'SELECT dst FROM follows WHERE src = $1 LIMIT $2');
SELECT count(*), count(DISTINCT dst) FROM any_few(1, 2);
\set VERBOSITY terse
SELECT * FROM any_few(1, -1);

-- The kept plan sees today's rows, and follows changes to the tables that it reads
CREATE TABLE blocked (id int);
INSERT INTO blocked SELECT generate_series(4, 5000);
CREATE INDEX blocked_id ON blocked (id);
ANALYZE blocked;
SELECT name FROM cqap_build('allowed', 'SELECT DISTINCT dst FROM follows
  WHERE src = $1 AND NOT EXISTS (SELECT FROM blocked WHERE id = dst) ORDER BY dst');
SELECT * FROM allowed(1);
INSERT INTO blocked VALUES (2);
SELECT * FROM allowed(1);
DROP INDEX blocked_id;
CREATE TABLE blocked_too () INHERITS (blocked);
INSERT INTO blocked_too VALUES (3);
SELECT count(*) FROM allowed(1);

-- An expression may make a request of the same index
CREATE FUNCTION depth_below(id int) RETURNS int STABLE LANGUAGE plpgsql AS
  'BEGIN RETURN coalesce((SELECT max(depth) FROM depths(id)), 0); END';
SELECT name FROM cqap_build('depths', 'SELECT depth_below(dst) + 1 AS depth FROM follows
                                       WHERE src = $1 AND dst > src');
SELECT * FROM depths(1) ORDER BY 1;

-- An output larger than work_mem
CREATE TABLE wide AS SELECT 1 AS k, n FROM generate_series(1, 5000) n;
SET work_mem = '64kB';
SELECT name FROM cqap_build('negated', 'SELECT -n AS n FROM wide WHERE k = $1');
SELECT count(*), sum(n) FROM negated(1);

\set ECHO none
\i sql/include/clean_up.sql
