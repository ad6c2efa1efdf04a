-- Shared by the rewrite_* tests: a few tagged posts, and PostgreSQL as the oracle for answers.
SET client_min_messages = warning;
CREATE EXTENSION cqap;
LOAD 'cqap';
CREATE SCHEMA query_test;
GRANT USAGE ON SCHEMA query_test TO PUBLIC;
SET search_path = query_test, public;
SET cqap.auto_refresh = off;
SET cqap.rewrite = on;

CREATE TABLE posts (id int PRIMARY KEY, score int NOT NULL, title text, hidden boolean NOT NULL);
INSERT INTO posts SELECT i, i * 37 % 50, 'post ' || i, i % 11 = 0 FROM generate_series(1, 600) i;
CREATE TABLE tags (id int PRIMARY KEY, name text NOT NULL UNIQUE);
INSERT INTO tags SELECT i, 'tag' || i FROM generate_series(1, 12) i;
CREATE TABLE post_tags (post_id int REFERENCES posts, tag_id int REFERENCES tags, PRIMARY KEY (post_id, tag_id));
INSERT INTO post_tags SELECT p.id, t.id FROM posts p JOIN tags t ON p.id % t.id = 0;
ANALYZE posts, tags, post_tags;

CREATE FUNCTION rows_of(statement text, rewrite boolean) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
  before constant text := current_setting('cqap.rewrite');
  one record;
  result text[] := '{}';
BEGIN
  PERFORM set_config('cqap.rewrite', rewrite::text, true);
  FOR one IN EXECUTE statement LOOP
    result := result || one::text;
  END LOOP;
  PERFORM set_config('cqap.rewrite', before, true);
  RETURN CASE WHEN statement ~ 'ORDER BY[^()]*$' THEN result ELSE ARRAY(SELECT unnest(result) ORDER BY 1) END;
END $$;

-- Runs a statement, and says who answered it: indexes by name, or SQL with the reason.
CREATE FUNCTION answered_by(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON) ' || statement INTO plan;
  RETURN coalesce(string_agg(DISTINCT coalesce('SQL: ' || (scan ->> 'Plain SQL Reason'), scan ->> 'Index'), ', '),
                  'SQL')
  FROM jsonb_path_query(plan, 'strict $.** ? (@."Custom Plan Provider" == "cqap")') scan;
END $$;

-- Compares a statement's rows with the rewrite on and off: as lists if it has ORDER BY, else as bags.
-- It goes with the rewrite first, so that a prepared statement keeps that plan.
CREATE FUNCTION verdict(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  actual constant text[] := rows_of(statement, true);
  expected constant text[] := rows_of(statement, false);
BEGIN
  IF actual <> expected THEN
    RETURN format('WRONG: %s, not %s, for %s', actual, expected, statement);
  END IF;
  RETURN format('%s rows, by %s', cardinality(actual), answered_by(statement));
END $$;

-- The join that most of these tests are about, with the given SQL in place of the two tags.
CREATE FUNCTION both_tags(a text DEFAULT '$1', b text DEFAULT '$2') RETURNS text LANGUAGE sql
RETURN format('FROM post_tags a JOIN post_tags b ON b.post_id = a.post_id WHERE a.tag_id = %s AND b.tag_id = %s', a, b);
CREATE FUNCTION page(a text DEFAULT '$1', b text DEFAULT '$2') RETURNS text LANGUAGE sql
RETURN 'SELECT a.post_id ' || both_tags(a, b) || ' ORDER BY a.post_id DESC LIMIT 5';

\pset format unaligned
\pset tuples_only on
