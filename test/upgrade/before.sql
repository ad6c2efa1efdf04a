-- Run under the earlier release. It leaves indexes of many kinds with changes pending, users' objects
-- that depend on the extension, and the routines with which the other files here check them.
CREATE EXTENSION cqap;

CREATE TABLE follows (src integer, dst integer);
INSERT INTO follows SELECT i * i % 211, i % 197 FROM generate_series(1, 3000) i;
CREATE TABLE posts (id integer PRIMARY KEY, title text, hidden boolean);
INSERT INTO posts SELECT i, 'post ' || i, i % 5 = 0 FROM generate_series(0, 1000) i;
CREATE VIEW shown AS SELECT id, title FROM posts WHERE NOT hidden;
CREATE TABLE tags (post integer, tag text) PARTITION BY RANGE (post);
CREATE TABLE old_tags PARTITION OF tags FOR VALUES FROM (0) TO (500);
CREATE TABLE new_tags PARTITION OF tags FOR VALUES FROM (500) TO (2000);
INSERT INTO tags SELECT i / 3, i * i % 11 FROM generate_series(1, 3000) i;

CREATE ROLE author;
CREATE SCHEMA "Site" AUTHORIZATION author;
GRANT SELECT, TRIGGER ON ALL TABLES IN SCHEMA public TO author;

SELECT name FROM cqap_build('two_hops', $$
  SELECT EXISTS (SELECT FROM follows a JOIN follows b ON b.src = a.dst
                 WHERE a.src = $1 AND b.dst = $2) $$, '1MB');
SELECT name FROM cqap_build('paths', $$
  SELECT count(*) FROM follows a JOIN follows b ON b.src = a.dst JOIN follows c ON c.src = b.dst
  WHERE a.src = $1 AND c.dst = $2 $$, '5000 rows', batch_size => 100, batch_degree => 10);
SELECT name FROM cqap_build('near', $$
  SELECT dst FROM follows WHERE src = $1 UNION SELECT src FROM follows WHERE dst = $2 $$, 0);
SELECT name FROM cqap_build('within_three', $$
  WITH RECURSIVE walk(node, hops) AS (
    SELECT dst, 1 FROM follows WHERE src = $1
    UNION SELECT dst, hops + 1 FROM walk JOIN follows ON src = node WHERE hops < 3)
  SELECT EXISTS (SELECT FROM walk WHERE node = $2) $$, '2x', max_work => 100000);
SELECT name FROM cqap_build('tagged', $$
  SELECT DISTINCT post FROM tags a JOIN tags b USING (post) WHERE a.tag = $1 AND b.tag = $2 $$);
SET ROLE author;
SELECT name FROM cqap_build('"Site"."First page"', $$
  SELECT DISTINCT id, title FROM shown JOIN tags a ON a.post = id JOIN tags b ON b.post = id
  WHERE a.tag = $1 AND b.tag = $2 ORDER BY id DESC LIMIT 5 $$);
RESET ROLE;

CREATE VIEW hops AS SELECT a, two_hops(a, 3) FROM generate_series(0, 9) a;

-- All that an index must keep. The functions' text holds the query as analysed, and the options.
CREATE VIEW definitions AS
SELECT i.schema, i.name, i.owner, i.query, i.budget, p.proname, pg_get_functiondef(p.oid)
FROM cqap_indexes i JOIN pg_proc p ON p.proname IN (i.name, i.name || '_cqap_query');
CREATE TABLE first_definitions AS TABLE definitions;

CREATE PROCEDURE check_definitions() LANGUAGE plpgsql AS $$
BEGIN
  ASSERT (SELECT count(*) = 12 FROM first_definitions), 'six indexes have two functions each';
  ASSERT NOT EXISTS (TABLE first_definitions EXCEPT TABLE definitions), 'each index is as defined';
END $$;

-- Compares every index with its query, on a grid of requests.
CREATE PROCEDURE check_answers() LANGUAGE plpgsql AS $$
DECLARE
  rows_of constant text := 'SELECT array_agg(r::text ORDER BY r::text) FROM (%s) r';
  request record;
  ours text[];
  plain text[];
BEGIN
  FOR request IN
    SELECT format('SELECT * FROM %I.%I(%L, %L)', schema, name, a, b) AS ours,
           replace(replace(query, '$1', quote_literal(a)), '$2', quote_literal(b)) AS plain
    FROM cqap_indexes, unnest('{1, 2, 4, 9}'::integer[]) a, unnest('{1, 3, 4, 5}'::integer[]) b
  LOOP
    EXECUTE format(rows_of, request.ours) INTO ours;
    EXECUTE format(rows_of, request.plain) INTO plain;
    ASSERT ours IS NOT DISTINCT FROM plain, format('%s: %s, not %s', request.ours, ours, plain);
  END LOOP;
  ASSERT (SELECT count(DISTINCT two_hops) = 2 FROM hops), 'the view says both yes and no';
END $$;

-- Changes every table, differently each time, and so that answers on the grid change.
CREATE SEQUENCE round;
CREATE PROCEDURE write() LANGUAGE plpgsql AS $$
DECLARE
  n constant integer := nextval('round');
BEGIN
  DELETE FROM follows WHERE src = 4 AND dst % 16 = n;
  INSERT INTO follows VALUES (2, n), (n, 5), (1, 1000 + n), (1000 + n, 4);
  UPDATE posts SET title = title || '!', hidden = id % 7 = n % 7 WHERE id > 950;
  DELETE FROM tags WHERE post % 100 = n;
  UPDATE tags SET post = post + 500 WHERE post = 470 + n;
  INSERT INTO tags VALUES (1000 - n, '2'), (1000 - n, '5');
END $$;

CREATE VIEW reasons AS
SELECT name, cqap_explain(format('%I.%I', schema, name), '1', '1') ->> 'reason' AS reason
FROM cqap_indexes;

CREATE PROCEDURE check_indexes_answer() LANGUAGE plpgsql AS $$
BEGIN
  ASSERT NOT EXISTS (SELECT FROM reasons WHERE reason IS NOT NULL),
    (SELECT string_agg(name || ': ' || reason, '; ') FROM reasons);
  CALL check_answers();
END $$;

-- Makes requests with the worker allowed, and waits until it has rebuilt whatever needs that.
CREATE PROCEDURE await_worker() LANGUAGE plpgsql AS $$
DECLARE
  deadline constant timestamptz := clock_timestamp() + '3 min';
BEGIN
  SET LOCAL cqap.auto_refresh = on;
  CALL check_answers();
  COMMIT;
  WHILE EXISTS (SELECT FROM cqap_indexes WHERE state <> 'ready') LOOP
    ASSERT clock_timestamp() < deadline, 'the worker rebuilds every index';
    COMMIT;
    PERFORM pg_sleep(0.2);
  END LOOP;
END $$;

CALL write();
CALL check_indexes_answer();

CREATE DATABASE updated_at_once TEMPLATE postgres;

-- Log rows of this release that become visible only under the next
BEGIN;
CALL write();
PREPARE TRANSACTION 'across';
