-- Values are compared as their types compare them, and come back as they were stored.
\set ECHO none
\i sql/include/oracle.sql
\set ECHO all

-- A pair of tables whose keys have these types and values.
CREATE FUNCTION joined(left_type text, right_type text, keys text[]) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
  query text;
  result text;
BEGIN
  EXECUTE format('CREATE TABLE l AS SELECT k::%s, n FROM unnest($1) WITH ORDINALITY u(k, n)', left_type) USING keys;
  EXECUTE format('CREATE TABLE r AS SELECT k::%s, n FROM unnest($1) WITH ORDINALITY u(k, n)', right_type) USING keys;
  FOREACH query IN ARRAY ARRAY['SELECT l.n, r.n AS m, l.k, r.k AS j FROM l JOIN r ON l.k = r.k',
                               'SELECT r.n FROM l JOIN r ON l.k = r.k WHERE l.k = $1::' || left_type,
                               'SELECT count(DISTINCT k) FROM l'] LOOP
    PERFORM discard_caches(false);
    result := concat_ws('; ', result, agrees(query, keys));
  END LOOP;
  -- Caches are discarded for one type of each kind.
  PERFORM discard_caches(left_type IN ('int2', 'positive', 'citext', 'mood', 'numeric[]', 'pair'));
  -- The same with most values unknown to the build, and the one that it knew deleted.
  CREATE TABLE late AS SELECT * FROM l WHERE n = 1;
  PERFORM agrees('SELECT a.n, a.k, b.n AS m FROM late a JOIN late b USING (k) WHERE k = $1::' || left_type,
                 keys, 'INSERT INTO late SELECT * FROM l WHERE n > 1; DELETE FROM late WHERE n = 1');
  DROP TABLE l, r, late;
  PERFORM discard_caches(true);
  RETURN result;
END $$;

CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TYPE mood AS ENUM ('sad', 'fine');
CREATE TYPE pair AS (a numeric, b text);
CREATE EXTENSION citext SCHEMA query_test;

SELECT joined('int2', 'int8', '{-32768,-1,0,1,NULL}');
SELECT joined('int8', 'int8', '{-9223372036854775808,9223372036854775807,4294967296,0}');
SELECT joined('positive', 'int4', '{1,2}');
SELECT joined('int4', 'numeric', '{1,2}');
SELECT joined('varchar(5)', 'text', '{"",a,"a ",é,NULL}');
SELECT joined('name', 'text', '{a,b}');
SELECT joined('char(4)', 'char(2)', '{a,"a ",b}');
SELECT joined('char(4)', 'varchar', '{a,"a ",b}');
SELECT joined('citext', 'citext', '{a,A,b}');
SELECT joined('bytea', 'bytea', ARRAY['\x00', '\x0000', '']);
SELECT joined('mood', 'mood', '{sad,fine}');
SELECT joined('boolean', 'boolean', '{t,f,NULL}');
SELECT joined('oid', 'oid', '{1,4294967295}');
SELECT joined('uuid', 'uuid', '{a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11,00000000-0000-0000-0000-000000000000}');
SELECT joined('date', 'date', '{1999-12-31,2020-01-01,infinity}');
SELECT joined('timestamptz', 'timestamptz', '{"2020-01-01 10:00+00","2020-01-01 11:00+01",-infinity}');
SELECT joined('interval', 'interval', '{"1 day","24 hours","1 hour"}');
SELECT joined('numeric', 'numeric', '{1.0,1.00,2,NaN}');
SELECT joined('float8', 'float4', '{0,-0,NaN,-NaN,0.1,0.5}');
SELECT joined('jsonb', 'jsonb', '{[1.0],[1],[2]}');
SELECT joined('numeric[]', 'numeric[]', ARRAY['{1.0}', '{1}', '{NULL}', '{}']);
SELECT joined('pair', 'pair', ARRAY['(1.0,a)', '(1,a)', '(2,)', NULL]);

-- Equal values are output once, in a spelling that the output column holds for that request
CREATE TABLE prices (shop int, price numeric);
INSERT INTO prices VALUES (1, 1.0), (2, 1.000), (3, 2.5), (3, 2.50);
SELECT name FROM cqap_build('matched', 'SELECT b.price FROM prices a JOIN prices b USING (price)
                                        WHERE a.shop = $1 AND b.shop = $2');
SELECT * FROM matched(1, 2);
SELECT * FROM matched(2, 1);
SELECT count(*) FROM matched(3, 3);

-- A type with no equality may sit in the table, and be output if a key tells rows apart
CREATE TABLE docs (id int PRIMARY KEY, owner int, body json, at point);
INSERT INTO docs VALUES (1, 2, '{"a":  1}', '(1,2)'), (2, 3, '[]', NULL), (3, 3, '[ ]', '(0,0)');
SELECT agrees('SELECT id FROM docs WHERE owner = $1');
SELECT agrees('SELECT body, at FROM docs JOIN follows ON dst = owner WHERE src = $1');
CREATE VIEW bodies AS SELECT owner, body FROM docs;
SELECT agrees('SELECT body FROM bodies JOIN follows ON dst = owner WHERE src = $1');

-- PostgreSQL compares a date with a timestamp, on the rows that the index lists
CREATE TABLE days AS SELECT n, date '2020-01-01' + n AS day, timestamp '2020-01-01' + n * interval '12 h' AS at
FROM generate_series(1, 4) n;
SELECT agrees('SELECT a.n, b.n FROM days a JOIN days b ON b.at = a.day WHERE a.n = $1 AND b.n = $2');

-- Keys of a megabyte, compressed and not
CREATE TABLE long_keys (n int, key text);
INSERT INTO long_keys SELECT n, repeat('x', 1000000) || n % 2 FROM generate_series(1, 3) n;
ALTER TABLE long_keys ALTER key SET STORAGE EXTERNAL;
INSERT INTO long_keys VALUES (4, repeat('x', 1000000) || 0);
SELECT agrees('SELECT b.n, md5(b.key) FROM long_keys a JOIN long_keys b USING (key) WHERE a.n = $1', '{1,2}');

-- What is not immutable is evaluated for each request
CREATE FUNCTION threshold() RETURNS int STABLE RETURN current_setting('test.threshold')::int;
CREATE FUNCTION above(a int, b int DEFAULT threshold()) RETURNS boolean IMMUTABLE RETURN a > b;
SET test.threshold = 1;
SELECT name FROM cqap_build('newer', 'SELECT dst FROM follows WHERE src = $1 AND since > threshold()');
SELECT name FROM cqap_build('by_default', 'SELECT dst FROM follows WHERE src = $1 AND above(since)');
SELECT name FROM cqap_build('exactly', 'SELECT dst FROM follows WHERE src = $1 AND since = threshold()');
\set all 'SELECT ARRAY(SELECT newer(3) ORDER BY 1), ARRAY(SELECT by_default(3) ORDER BY 1), ARRAY(SELECT exactly(3))'
:all;
SET test.threshold = 2;
:all;
CREATE TABLE sessions (id int, who name, ends timestamptz);
INSERT INTO sessions VALUES (1, current_user, 'infinity'), (2, 'nobody', 'infinity');
SELECT name FROM cqap_build('mine', 'SELECT id FROM sessions WHERE who = current_user AND ends > now()');
BEGIN;
INSERT INTO sessions VALUES (3, current_user, now() + '1 microsecond');
SELECT * FROM mine() ORDER BY 1;
COMMIT;
SELECT * FROM mine() ORDER BY 1;

\set ECHO none
\i sql/include/clean_up.sql
