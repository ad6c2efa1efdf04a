-- A typed function is read by the scan node, whatever cqap.rewrite says.
\set ECHO none
\i sql/include/rewrite_setup.sql
\set ECHO all
RESET cqap.rewrite;
CREATE FUNCTION titled(a text, b text) RETURNS text LANGUAGE sql
RETURN format('SELECT p.id, p.title FROM posts p WHERE p.id IN (SELECT a.post_id %s) ORDER BY p.id DESC', both_tags(a, b));
SELECT name FROM cqap_build('titled_posts', titled('$1', '$2'));
SELECT rows_of('SELECT * FROM titled_posts(7, 12) ORDER BY id DESC', false) = rows_of(titled('7', '12'), false);
EXPLAIN (COSTS OFF) SELECT * FROM titled_posts(7, 12);

-- Its order needs no sort, and another order does.
EXPLAIN (COSTS OFF) SELECT * FROM titled_posts(7, 12) ORDER BY id DESC LIMIT 2;
EXPLAIN (COSTS OFF) SELECT * FROM titled_posts(7, 12) ORDER BY id LIMIT 2;

-- The function's columns have the default collation, so an order under another is not theirs.
SELECT name FROM cqap_build('collated', $$
  SELECT p.title COLLATE "C", p.id FROM posts p JOIN post_tags t ON t.post_id = p.id WHERE t.tag_id = $1 ORDER BY 1 $$);
EXPLAIN (COSTS OFF) SELECT * FROM collated(7) ORDER BY title;

-- Conditions, expressions and lateral arguments; by the index and by plain SQL.
\set lateral 'SELECT t.id, upper(p.title) FROM tags t, titled_posts(t.id, 11) p WHERE t.id > 9 AND p.id % 4 = 0 AND p.id < 300 ORDER BY 1, 2'
:lateral;
SELECT answered_by(:'lateral');
SET cqap.strategy = sql;
:lateral;
SELECT answered_by(:'lateral');
RESET cqap.strategy;

-- The whole row, also as a query that locks rows needs it.
SELECT p FROM titled_posts(11, 12) p LIMIT 1;
SELECT p.id FROM posts p JOIN titled_posts(11, 12) t USING (id) ORDER BY 1 LIMIT 1 FOR UPDATE OF p;

-- A cursor may go backwards, as it may over any function.
BEGIN;
DECLARE scrolled CURSOR FOR SELECT * FROM titled_posts(11, 12);
FETCH 3 FROM scrolled;
FETCH BACKWARD ALL FROM scrolled;
FETCH ALL FROM scrolled;
FETCH BACKWARD 1 FROM scrolled;
COMMIT;

-- One column is read in runs of values. Texts of many lengths, and NULL, must outlast their run
-- under any parent, and a request that is cut short must leave nothing for the next.
CREATE TABLE notes AS
SELECT id AS post_id, nullif(repeat('x', id % 200) || id, 'xxxxxx6') AS note FROM posts;
CREATE FUNCTION noted(a text, b text) RETURNS text LANGUAGE sql
RETURN format('SELECT note FROM notes WHERE post_id IN (SELECT a.post_id %s) ORDER BY note', both_tags(a, b));
SELECT name FROM cqap_build('notes_of', noted('$1', '$2'));
EXPLAIN (COSTS OFF) SELECT * FROM notes_of(1, 2) ORDER BY note;
CREATE FUNCTION same_rows(around text, call text) RETURNS boolean LANGUAGE sql
RETURN rows_of(format(around, call), false) = rows_of(format(around, '(' || noted('t.id', '2') || ')'), false);
SET enable_memoize = off;
-- cqap_column is what release 1.0 put in such a function.
SELECT same_rows(around, 'notes_of(t.id, 2)') AS by_scan,
       same_rows(around, $$(SELECT cqap_column('notes_of_cqap_query(int, int)', NULL::text, t.id, 2))$$) AS by_cqap_column,
       answered_by(format(around, 'notes_of(t.id, 2)'))
FROM (VALUES
  ('SELECT t.id, n.note FROM tags t, LATERAL %s n(note)'),
  ('SELECT t.id, length(n.note) FROM tags t, LATERAL %s n(note) WHERE length(n.note) > 90'),
  ('SELECT ARRAY(SELECT note FROM %s n(note) LIMIT 130) FROM tags t'),
  ('SELECT ARRAY(SELECT note FROM %s n(note) ORDER BY note DESC) FROM tags t'),
  ('SELECT ARRAY(SELECT lag(note, 129) OVER () FROM %s n(note)) FROM tags t'),
  ('SELECT (SELECT min(note) || max(note) || count(note) FROM %s n(note)) FROM tags t'),
  ('SELECT (SELECT count(*) FROM %s n(note)) FROM tags t')) AS statements(around);

\set ECHO none
\i sql/include/clean_up.sql
