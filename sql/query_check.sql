-- cqap_check finds a wrong answer whatever the parameters are used for.
\set ECHO none
\i sql/include/oracle.sql
\set ECHO all
SET cqap.auto_refresh = off;

-- A function that lies about its volatility lets an index go wrong at will.
CREATE FUNCTION shown(int) RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS
  $$ BEGIN RETURN $1 % 2 <> current_setting('test.hidden')::int; END $$;
CREATE TABLE posts (id int PRIMARY KEY, author int, title text, day date, tags text[], token uuid);
INSERT INTO posts SELECT i, i % 3, 'Post "' || i || '"', date '2020-01-01' + i / 2, ARRAY['t' || i % 4],
  md5(i::text)::uuid FROM generate_series(1, 30) i;

-- The kinds of finding while the index is right, and after it has gone wrong.
CREATE FUNCTION findings(rest text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  before text[];
  after text[];
BEGIN
  SET LOCAL test.hidden = 0;
  PERFORM cqap_build('checked', 'SELECT p.id FROM posts p JOIN users u ON u.id = author WHERE shown(p.id) AND ' || rest);
  ASSERT NOT EXISTS (SELECT FROM cqap_check('checked', 2) WHERE kind <> 'unchecked');
  PERFORM discard_caches(false);
  before := ARRAY(SELECT DISTINCT kind FROM cqap_check('checked', 40) ORDER BY 1);
  SET LOCAL test.hidden = 1;
  after := ARRAY(SELECT DISTINCT kind FROM cqap_check('checked', 40) ORDER BY 1);
  PERFORM discard_caches(true);
  ASSERT explained('checked', (SELECT string_agg('NULL', ', ') FROM generate_series(1, pronargs))) ->> 'path' <> 'sql'
    FROM pg_proc WHERE proname = 'checked';
  PERFORM cqap_drop('checked');
  RETURN format('%s then %s', before, after);
END $$;

SELECT findings('author = $1');
SELECT findings('author = $1 + 1');
SELECT findings('author = $1 AND day > $2');
SELECT findings('author = $1 AND day > date ''2020-01-20'' - $2::interval');
SELECT findings('author = ANY ($1)');
SELECT findings('author = $1 AND title = ANY ($2)');
SELECT findings('author = $1 AND token <> ALL ($2)');
SELECT findings('author = $1 AND tags && $2');
SELECT findings('author = $1 AND title LIKE $2');
SELECT findings('author = $1 AND title LIKE $2 || ''%''');
SELECT findings('author = $1 AND $2::boolean');
SELECT findings('author = (SELECT id FROM users WHERE name = $1 ORDER BY id LIMIT 1)');
SELECT findings('author = $1 AND (day, p.id) < ($2, $3) ORDER BY day DESC, p.id DESC LIMIT $4 OFFSET $5');

-- It says when it could not.
SELECT findings('author = $1 AND $2::point <-> point(0, 0) < 1');
SET test.hidden = 0;
SELECT state FROM cqap_build('failing', 'SELECT id / 0 FROM posts WHERE author = $1 AND shown(id)');
SELECT * FROM cqap_check('failing', 10);

-- It does not take a key's word that no row repeats. This key is made to lie.
CREATE TABLE twins (id int NOT NULL);
INSERT INTO twins VALUES (1), (1);
CREATE INDEX twins_key ON twins (id);
UPDATE pg_index SET indisunique = true WHERE indexrelid = 'twins_key'::regclass;
SELECT state FROM cqap_build('twinned', 'SELECT id FROM twins WHERE id <= (SELECT count(*) FROM follows WHERE src = $1)');
SELECT * FROM twinned(1);
SELECT DISTINCT kind FROM cqap_check('twinned', 4);

-- Untyped bind parameters are read as untyped literals are.
SELECT state FROM cqap_build('by_day', 'SELECT id FROM posts WHERE author = $1 AND day = $2');
PREPARE explain_it AS SELECT cqap_explain('by_day', $1, $2) -> 'rows';
PREPARE answer_it AS SELECT * FROM cqap_answer('by_day', $1, $2) AS t (id int);
PREPARE batch_it AS SELECT * FROM cqap_answer_batch($3, $1, $2) AS t (nth bigint, id int) ORDER BY 1;
EXECUTE explain_it('1', '2020-01-03');
EXECUTE answer_it('1', '2020-01-03');
EXECUTE answer_it(NULL, '2020-01-03');
EXECUTE answer_it('one', '2020-01-03');
EXECUTE batch_it('{1,2}', '{2020-01-03,2020-01-02}', 'by_day');
SELECT n, id FROM generate_series(0, 2) n, cqap_answer('by_day', n::text, '2020-01-03') AS t (id int);
SELECT cqap_explain('by_day', VARIADIC NULL::text[]);
CREATE TABLE grades AS SELECT 1 AS id, 'a'::"char" AS grade;
SELECT state FROM cqap_build('graded', 'SELECT id FROM grades WHERE grade = $1');
SELECT * FROM cqap_answer('graded', 'a'::"char") AS t (id int);

\set ECHO none
\i sql/include/clean_up.sql
