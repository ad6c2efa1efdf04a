-- A request may give a set of values: by an array, a list, a name, a pattern or a subquery.
\set ECHO none
\i sql/include/oracle.sql
\i sql/include/requests.sql
\set ECHO all

CREATE TABLE arrays (label text, value int[]);
INSERT INTO arrays VALUES ('empty', '{}'), ('NULL', NULL), ('only NULL', '{NULL}'), ('with NULL', '{3,NULL}'),
  ('repeats', '{2,3,3,2}'), ('unknown', '{77}'), ('two dimensions', '{{2,3},{4,77}}'), ('from -1', '[-1:0]={2,3}'),
  ('long', ARRAY(SELECT generate_series(3, 10002)));
CREATE VIEW each_array AS SELECT label, ask(quote_nullable(value) || '::int[]') FROM arrays;

-- Any of them
SELECT index_on('SELECT DISTINCT b.dst FROM follows a JOIN follows b ON b.src = a.dst WHERE a.src = ANY ($1)');
TABLE each_array;
SELECT index_on('SELECT count(*) FROM follows a JOIN follows b ON b.src = a.dst WHERE a.src = ANY ($1)');
TABLE each_array;

-- A join to the array counts its repeats
SELECT index_on('SELECT n, count(*) FROM unnest($1::int[]) n JOIN follows a ON a.src = n JOIN follows b ON b.src = a.dst GROUP BY n');
TABLE each_array;

-- None of them. The three spellings differ in their NULLs.
\set hops 'SELECT DISTINCT b.dst FROM follows a JOIN follows b ON b.src = a.dst WHERE a.src = (SELECT min(id) FROM users) AND '
SELECT index_on(:'hops' || 'b.dst <> ALL ($1)');
TABLE each_array;
SELECT index_on(:'hops' || 'b.dst NOT IN (SELECT dst FROM follows WHERE src = ANY ($1))');
TABLE each_array;
SELECT index_on(:'hops' || 'NOT EXISTS (SELECT FROM follows x WHERE x.dst = b.dst AND x.src = ANY ($1))');
TABLE each_array;

-- All of them. `= ALL` holds for every row if the array is empty.
SELECT index_on('SELECT dst FROM follows WHERE src = ANY ($1::int[]) GROUP BY dst HAVING count(DISTINCT src) = cardinality($1::int[])');
TABLE each_array;
SELECT index_on('SELECT dst FROM follows WHERE src = ANY ($1) GROUP BY dst HAVING count(*) >= 2');
TABLE each_array;
SELECT index_on(:'hops' || 'b.src = ALL ($1)');
TABLE each_array;

-- A scalar subquery with one row, none, a NULL, and two: 'ann' is the name of two users
SELECT index_on('SELECT count(*) FROM follows a JOIN follows b ON b.src = a.dst WHERE a.src = (SELECT id FROM users WHERE name = $1)');
SELECT ask(quote_nullable(name)) FROM unnest('{Bob,nobody,NULL,ann}'::text[]) name;
-- Two rows are an error even if they are equal.
SELECT index_on('SELECT count(*) FROM follows a JOIN follows b ON b.src = a.dst
                 WHERE a.src = (SELECT dst FROM follows WHERE src = $1 AND since = 1)');
SELECT ask(n::text) FROM generate_series(1, 5) n;

-- Only the rows of the values that were asked for are listed, however those are given.
CREATE TABLE topics (id int PRIMARY KEY, name text NOT NULL UNIQUE);
INSERT INTO topics SELECT n, 'topic ' || n FROM generate_series(0, 199) n;
CREATE TABLE about (post int, topic int, PRIMARY KEY (post, topic));
INSERT INTO about SELECT n, (n + k) % 200 FROM generate_series(1, 1000) n, generate_series(0, 1) k;
ALTER TABLE about ADD FOREIGN KEY (topic) REFERENCES topics;
\set together 'SELECT DISTINCT a.post, b.topic FROM about a JOIN about b USING (post) '
SELECT index_on(:'together' || rest), length(ask(request)) > 0, listed(request) FROM (VALUES
  ('WHERE a.topic = ANY ($1)', '''{7,70}''::int[]'),
  ('WHERE a.topic IN ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)', '7, 70, 7, 7, 7, 7, 7, 7, 7, -1'),
  ('JOIN unnest($1::int[]) n ON n = a.topic', '''{7,70}''::int[]'),
  ('WHERE a.topic = (SELECT id FROM topics WHERE name = $1)', '''topic 7'''),
  ('JOIN topics t ON t.id = a.topic WHERE t.name = ANY ($1)', '''{topic 7,topic 70}''::text[]'),
  ('JOIN topics t ON t.id = a.topic WHERE t.name LIKE $1', '''topic _99''')) AS spellings(rest, request);

-- A subquery that groups narrows the join around it, whether it is joined or tested by IN.
\set having '(SELECT post FROM about WHERE topic = ANY ($1) GROUP BY post HAVING count(*) = 2)'
SELECT index_on('SELECT post, topic FROM about ' || rest || ' ORDER BY post DESC, topic LIMIT 3'),
       ask('''{7,8}''::int[]'), listed('''{7,8}''::int[]')
FROM unnest(ARRAY['WHERE post IN ' || :'having', 'JOIN ' || :'having' || ' s USING (post)']) rest;

-- A negation is in the core if the request fixes all but one of the columns that it reads.
CREATE TABLE codes (code varchar(3), post int);
INSERT INTO codes VALUES ('a', 1), ('a', 2), ('a', 3), ('b', 1);
CREATE TABLE seen AS SELECT * FROM codes WHERE post < 3;
SELECT index_on('SELECT DISTINCT post FROM codes c WHERE code = $1
                 AND NOT EXISTS (SELECT FROM seen s WHERE (s.code, s.post) = (c.code, c.post))'),
       ask('''a'''), listed('''a'''), ask('''too long''');

-- A name that moves to another row is followed at once.
SELECT index_on('SELECT count(*) FROM about a JOIN about b USING (post) JOIN topics t ON t.id = a.topic WHERE t.name = $1');
INSERT INTO topics VALUES (200, 'new');
INSERT INTO about VALUES (1, 200);
UPDATE topics SET name = 'old' WHERE id = 7;
UPDATE topics SET name = 'topic 7' WHERE id = 200;
SELECT name, ask(quote_literal(name)) FROM unnest('{topic 7,old,new}'::text[]) name;

\set ECHO none
\i sql/include/clean_up.sql
