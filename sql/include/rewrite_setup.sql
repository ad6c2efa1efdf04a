-- Shared by the rewrite_* tests: a few tagged posts.
SET client_min_messages = warning;
CREATE EXTENSION cqap;
LOAD 'cqap';
CREATE SCHEMA query_test;
GRANT USAGE ON SCHEMA query_test TO PUBLIC;
SET search_path = query_test, public;
SET cqap.auto_refresh = off;
SET cqap.rewrite = on;
\i sql/include/discard_caches.sql

CREATE TABLE posts (id int PRIMARY KEY, score int NOT NULL, title text, hidden boolean NOT NULL);
INSERT INTO posts SELECT i, i * 37 % 50, 'post ' || i, i % 11 = 0 FROM generate_series(1, 600) i;
CREATE TABLE tags (id int PRIMARY KEY, name text NOT NULL UNIQUE);
INSERT INTO tags SELECT i, 'tag' || i FROM generate_series(1, 12) i;
CREATE TABLE post_tags (post_id int, tag_id int, PRIMARY KEY (post_id, tag_id));
INSERT INTO post_tags SELECT p.id, t.id FROM posts p JOIN tags t ON p.id % t.id = 0;
ALTER TABLE post_tags ADD FOREIGN KEY (post_id) REFERENCES posts, ADD FOREIGN KEY (tag_id) REFERENCES tags;
ANALYZE posts, tags, post_tags;

\i sql/include/rewrite_oracle.sql

-- The join that most of these tests are about, with the given SQL in place of the two tags.
CREATE FUNCTION both_tags(a text DEFAULT '$1', b text DEFAULT '$2') RETURNS text LANGUAGE sql
RETURN format('FROM post_tags a JOIN post_tags b ON b.post_id = a.post_id WHERE a.tag_id = %s AND b.tag_id = %s', a, b);
CREATE FUNCTION page(a text DEFAULT '$1', b text DEFAULT '$2') RETURNS text LANGUAGE sql
RETURN 'SELECT a.post_id ' || both_tags(a, b) || ' ORDER BY a.post_id DESC LIMIT 5';
