-- A page costs what its rows cost, in any order that a key determines, and holds only what it
-- takes to find them.
\set ECHO none
\i sql/include/oracle.sql
\i sql/include/requests.sql
\set ECHO all

-- Tag 1 is on every post, and tag n on every nth. Scores have ties and NULLs.
CREATE TABLE posts (id int PRIMARY KEY, written date NOT NULL, score int, title text, body text, extra json);
INSERT INTO posts SELECT n, date '2020-01-01' + n * 37 % 1000, nullif(n % 7, 3), 'Title ' || n,
  repeat(md5(n::text), 20), '{}' FROM generate_series(1, 3000) n;
CREATE TABLE tagged (post int, tag int, PRIMARY KEY (post, tag));
INSERT INTO tagged SELECT id, tag FROM posts, unnest('{1,2,3,5,250}'::int[]) tag WHERE id % tag = 0;
ALTER TABLE tagged ADD FOREIGN KEY (post) REFERENCES posts ON DELETE CASCADE;
\set both 'FROM posts p JOIN tagged a ON a.post = p.id JOIN tagged b ON b.post = p.id WHERE a.tag = $1 AND b.tag = $2 '

-- Only the page is listed, and finding it reads a small part of the 1,500 matches.
CREATE FUNCTION page(request text, OUT rows text, OUT listed bigint, OUT little_work boolean) LANGUAGE sql AS
  $$ SELECT ask(request), listed(request), (explained('tested', request) -> 'work')::int < 400 $$;
SELECT index_on('SELECT p.id, p.title ' || :'both' || 'ORDER BY written DESC, p.id DESC LIMIT 3');
SELECT * FROM page('1, 2');

-- Also from a cursor, in either spelling, whether or not some row has the cursor's values
SELECT index_on('SELECT p.id, p.title ' || :'both' || 'AND (written, p.id) < ($3, $4) ORDER BY written DESC, p.id DESC LIMIT 3');
SELECT * FROM page('1, 2, ''2021-05-15'', 1500');
SELECT * FROM page('1, 2, ''2030-01-01'', -1');
SELECT ask('1, 2, ''2020-01-01'', 1500'), ask('1, 2, NULL, 5'), ask('1, 2, ''2021-05-15'', NULL');
SELECT index_on('SELECT p.id, p.title ' || :'both' ||
                'AND (written < $3 OR (written = $3 AND p.id > $4)) ORDER BY written DESC, p.id LIMIT 3');
SELECT * FROM page('1, 2, ''2021-05-15'', 1500');

-- And after writes that bring a new key and new dates, move a row, and take one away
INSERT INTO posts VALUES (9000, '2021-05-14', 1, 'New'), (9001, '2040-01-01', 1, 'Newest');
INSERT INTO tagged VALUES (9000, 1), (9000, 2), (9001, 1), (9001, 2);
UPDATE posts SET written = '2021-05-15' WHERE id = 2998;
DELETE FROM posts WHERE id = 2500;
SELECT * FROM page('1, 2, ''2021-05-15'', 1500');
SELECT * FROM page('1, 2, ''2050-01-01'', 0');

-- Ties and NULLs in each direction
SELECT direction, index_on('SELECT p.id, score ' || :'both' || 'ORDER BY score ' || direction || ' LIMIT $3 OFFSET $4'),
       ask('250, 1, 5, 0'), ask('250, 1, NULL, 9'), ask('250, 1, 0, NULL')
FROM unnest(ARRAY['ASC, p.id', 'DESC, p.id', 'NULLS FIRST, p.id DESC', 'DESC NULLS LAST, written, p.id DESC']) direction;
SELECT ask('250, 1, -1, 0'), ask('250, 1, 1, -1'), ask('250, 1, 9223372036854775807, 10');
SELECT direction, index_on('SELECT p.id, score ' || :'both' || 'ORDER BY score ' || direction || ' FETCH FIRST ($3) ROWS WITH TIES'),
       ask('250, 1, 1'), ask('250, 1, 3'), ask('250, 1, 0')
FROM unnest('{ASC,DESC}'::text[]) direction;

-- A condition that only PostgreSQL can test takes more rows from the index until the page is full.
SELECT index_on('SELECT p.id ' || :'both' || 'AND strpos(title, $3) > 0 ORDER BY p.id DESC LIMIT 4');
SELECT ask('1, 2, ''e 11'''), ask('1, 2, ''nowhere''');

-- The scan stops early wherever PostgreSQL can: after some of the sort keys, under groups that follow
-- the order, with ties, and with no order at all.
CREATE TABLE labels (post int PRIMARY KEY, label text);
INSERT INTO labels SELECT id, 'Label ' || id % 10 FROM posts;
ANALYZE posts, tagged, labels;
SET enable_sort = off;  -- on tables so small, sorting everything may look as cheap
\set labelled 'FROM tagged a JOIN posts p ON p.id = a.post LEFT JOIN labels l ON l.post = p.id WHERE a.tag = $1 '
SELECT index_on('SELECT p.id, l.label ' || :'labelled' || 'ORDER BY p.written, l.label, p.id LIMIT 3');
SELECT ask('2'), listed('2') < 100;
SELECT index_on('SELECT p.id, string_agg(l.label, '','') ' || :'labelled' || 'GROUP BY p.id ORDER BY p.id DESC LIMIT 2');
SELECT ask('2'), listed('2') < 100;
SELECT index_on('SELECT p.written ' || :'both' || 'GROUP BY p.id ORDER BY p.written FETCH FIRST 1 ROW WITH TIES');
SELECT ask('1, 2'), listed('1, 2') < 100;
SELECT index_on('SELECT EXISTS (SELECT ' || :'both' || 'AND p.id % $3 = p.score)');
SELECT ask('1, 2, 10'), listed('1, 2, 10') < 100;
SELECT ask('1, 2, -1'), ask('1, 250, 3000');
RESET enable_sort;

-- The first of a ranking by count
SELECT index_on('SELECT b.tag, count(*) FROM tagged a JOIN tagged b USING (post) WHERE a.tag = $1 AND b.tag <> $1
                 GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 2');
SELECT ask('250'), listed('250');

-- Columns that the key determines are fetched for the page's rows. The index has no copy of them,
-- so it is as small as one without them, and a change to them is none of its business.
SELECT index_on('SELECT p.id ' || :'both' || 'ORDER BY written DESC, p.id DESC LIMIT 2', '0');
SELECT input_bytes AS without_them FROM cqap_indexes WHERE name = 'tested' \gset
SELECT index_on('SELECT p.* ' || :'both' || 'ORDER BY written DESC, p.id DESC LIMIT 2', '0');
SELECT input_bytes = :without_them FROM cqap_indexes WHERE name = 'tested';
UPDATE posts SET title = 'Edited', body = 'Short', extra = '[]', score = 0;
SELECT pending_changes FROM cqap_indexes WHERE name = 'tested';
SELECT * FROM tested(1, 2);
SELECT explained('tested', '1, 2') ->> 'path' <> 'sql';
UPDATE posts SET written = '1999-01-01' WHERE id = 9001;
SELECT pending_changes FROM cqap_indexes WHERE name = 'tested';
SELECT id FROM tested(1, 2);

\set ECHO none
\i sql/include/clean_up.sql
