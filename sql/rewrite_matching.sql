-- Which statements an index serves. cqap.strategy makes the planner use it whatever the cost.
\set ECHO none
\i sql/include/rewrite_setup.sql
\set ECHO all
SET cqap.strategy = direct;
SELECT name FROM cqap_build('both_tags', 'SELECT a.post_id ' || both_tags());

-- Other spellings of its join.
SELECT verdict('SELECT post_id FROM post_tags y JOIN post_tags x USING (post_id) WHERE 3 = x.tag_id AND y.tag_id = 5::bigint');
SELECT verdict('SELECT post_id FROM post_tags WHERE tag_id = 3 AND post_id IN (SELECT post_id FROM post_tags WHERE tag_id = 5)');
SELECT verdict('SELECT post_id FROM post_tags a WHERE tag_id = 3 AND EXISTS (SELECT FROM post_tags WHERE post_id = a.post_id AND tag_id = 5)');
SELECT verdict('SELECT post_id FROM post_tags WHERE tag_id = 3 INTERSECT SELECT post_id FROM post_tags WHERE tag_id = 5');
SELECT verdict('SELECT b.post_id FROM post_tags a LEFT JOIN post_tags b USING (post_id) WHERE a.tag_id = 3 AND b.tag_id = 5');
SELECT verdict('SELECT a.post_id ' || both_tags('3', '3'));

-- Other questions about it.
SELECT verdict('SELECT count(*) ' || both_tags('3', '5'));
SELECT verdict('SELECT EXISTS (SELECT ' || both_tags('3', '5') || ')');
SELECT verdict('SELECT a.tag_id, min(b.post_id) ' || both_tags('3', '5') || ' GROUP BY 1');
SELECT verdict('SELECT b.post_id ' || both_tags('3', '5') || ' ORDER BY 1 DESC LIMIT 3 OFFSET 2');

-- Further tables and conditions, in the shapes that applications send.
\set posts 'FROM posts p JOIN post_tags a ON a.post_id = p.id JOIN post_tags b ON b.post_id = p.id WHERE a.tag_id = 2 AND b.tag_id = 3'
SELECT verdict('SELECT p.id, p.title ' || :'posts' || ' ORDER BY p.id DESC LIMIT 5');
SELECT verdict('SELECT p.id, p.score ' || :'posts' || ' AND p.score >= 40 ORDER BY p.id LIMIT 5 OFFSET 10');
SELECT verdict('SELECT p.id, count(*) OVER () ' || :'posts' || ' ORDER BY p.id DESC LIMIT 5');
SELECT verdict('SELECT max(p.title), max(p.score), count(*) ' || :'posts');
SELECT verdict('SELECT p.id ' || :'posts' || ' AND NOT EXISTS (SELECT FROM post_tags WHERE post_id = p.id AND tag_id = 4)');
SELECT verdict('SELECT t.name, count(*) FROM post_tags a JOIN post_tags b USING (post_id) JOIN post_tags c USING (post_id)
  JOIN tags t ON t.id = c.tag_id WHERE a.tag_id = 2 AND b.tag_id = 3 GROUP BY t.id ORDER BY 2 DESC, t.id LIMIT 5');
SELECT verdict('SELECT p.title FROM posts p WHERE id IN (SELECT post_id FROM post_tags WHERE tag_id = 3)
  AND id IN (SELECT post_id FROM post_tags WHERE tag_id = 5)');

-- Values that are looked up, missing, or several.
SELECT verdict('SELECT count(*) ' || both_tags('(SELECT id FROM tags WHERE name = ''tag3'')', '5'));
SELECT verdict(format('SELECT x.name, a.post_id FROM tags x, tags y, %s AND x.name = %L AND y.name = %L',
                      substr(both_tags('x.id', 'y.id'), 6), 'tag3', name))
FROM unnest('{tag5,none}'::text[]) name;
SELECT verdict('SELECT a.post_id, b.tag_id ' || both_tags('11', 'ANY (''{5,7,7,NULL}'')'));
SELECT verdict('SELECT y.name, count(*) FROM tags y, ' || substr(both_tags('7', 'y.id'), 6) || ' AND y.name LIKE ''tag1%'' GROUP BY 1');

-- It does not depend on the columns that it does not use.
ALTER TABLE post_tags ADD note text DEFAULT 'kept';
SELECT verdict('SELECT a.post_id, b.note ' || both_tags('3', '5'));

-- Near misses.
CREATE TABLE old_tags AS TABLE post_tags;
SELECT used, reason FROM unnest(ARRAY[
  'SELECT a.post_id FROM post_tags a JOIN old_tags b USING (post_id) WHERE a.tag_id = 3 AND b.tag_id = 5',
  'SELECT a.post_id FROM post_tags a LEFT JOIN post_tags b ON b.post_id = a.post_id AND b.tag_id = 5 WHERE a.tag_id = 3',
  'SELECT a.post_id FROM post_tags a JOIN post_tags b ON b.post_id = a.post_id + 1 WHERE a.tag_id = 3 AND b.tag_id = 5',
  'SELECT a.post_id FROM post_tags a JOIN post_tags b USING (post_id) WHERE a.tag_id = 3 AND b.tag_id > 5',
  'SELECT a.post_id FROM post_tags a JOIN post_tags b USING (post_id) WHERE a.tag_id = 3 OR b.tag_id = 5'
]) statement, cqap_matches(statement);
SELECT cqap_drop('both_tags');

-- A filter of the index must follow from the statement's.
SELECT name FROM cqap_build('good', 'SELECT p.id FROM posts p JOIN post_tags t ON t.post_id = p.id WHERE t.tag_id = $1 AND p.score > 20');
SELECT filter, verdict('SELECT p.id FROM posts p JOIN post_tags t ON t.post_id = p.id WHERE t.tag_id = 7 AND ' || filter)
FROM unnest('{p.score > 20, 20 < p.score, p.score >= 40, p.score = 21, p.score >= 20, NOT p.hidden}'::text[]) filter;
SELECT cqap_drop('good');

-- A statement keeps its duplicates, which the typed function removes.
INSERT INTO old_tags SELECT * FROM old_tags WHERE post_id % 60 = 0;
SELECT replace(both_tags(), 'post_tags', 'old_tags') AS joined, replace(both_tags('3', '5'), 'post_tags', 'old_tags') AS asked \gset
SELECT name FROM cqap_build('old', 'SELECT a.post_id ' || :'joined');
SELECT count(*) FROM old(3, 5);
SELECT verdict('SELECT a.post_id ' || :'asked'), verdict('SELECT DISTINCT a.post_id ' || :'asked');
SELECT verdict('SELECT a.post_id ' || :'asked' || ' ORDER BY 1 DESC LIMIT 6');
SELECT verdict('SELECT (SELECT title FROM posts WHERE id = a.post_id) ' || :'asked');
SELECT used, reason FROM cqap_matches('SELECT a.note ' || :'asked');
SELECT cqap_drop('old');

-- Of several indexes, the one that does the most serves.
SELECT name FROM cqap_build('listed', 'SELECT a.post_id ' || both_tags());
SELECT name FROM cqap_build('counted', 'SELECT count(*) ' || both_tags());
SELECT verdict('SELECT count(*) ' || both_tags('3', '5')), verdict('SELECT a.post_id ' || both_tags('3', '5'));
SELECT name, used, reason FROM cqap_matches('SELECT count(*) ' || both_tags());

-- Left to itself, the planner asks the index only where that is cheaper.
RESET cqap.strategy;
SELECT verdict('SELECT max(p.score) ' || :'posts');
SELECT name, used, reason FROM cqap_matches('SELECT p.title ' || :'posts' || ' AND p.id = 6');

-- A page of one table whose rows must be fetched is left to a B-tree that has it in order.
CREATE TABLE letters AS SELECT i AS id, i % 5 AS sender, 'text ' || i AS body FROM generate_series(1, 5000) i;
ALTER TABLE letters ADD PRIMARY KEY (id);
ANALYZE letters;
\set latest 'SELECT id, body FROM letters WHERE sender = $1 ORDER BY id DESC LIMIT 10'
SELECT name FROM cqap_build('latest_letters', :'latest');
CREATE INDEX ON letters (sender, id);
SELECT name, used, reason FROM cqap_matches(:'latest');
SET cqap.strategy = direct;
SELECT verdict(replace(:'latest', '$1', '3'));
RESET cqap.strategy;

\set ECHO none
\i sql/include/clean_up.sql
