-- A collation whose library changes. A server without ICU skips this.
SELECT NOT EXISTS (SELECT FROM pg_collation WHERE collname = 'und-x-icu') AS lacks_icu \gset
\if :lacks_icu
\quit
\endif
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

-- The one column of a typed function has the collation of its argument, as for any function.
CREATE TABLE friends AS SELECT 'me'::text AS a, unnest('{B, a}'::text[]) AS b;
SELECT state FROM cqap_build('friends_of', 'SELECT DISTINCT b FROM friends WHERE a = $1');
SELECT array(SELECT n FROM friends_of('me' COLLATE "und-x-icu") n ORDER BY n) AS by_language,
       array(SELECT n FROM friends_of('me' COLLATE "C") n ORDER BY n) AS by_bytes;

-- A new version of a collation. Another locale under the same name stands in for a new library.
CREATE COLLATION local (provider = icu, locale = 'en');
CREATE TABLE names (family int, name text COLLATE local);
INSERT INTO names VALUES (1, 'z'), (1, U&'\00e4'), (1, 'b');
SELECT state FROM cqap_build('sorted', 'SELECT DISTINCT name FROM names WHERE family = $1 ORDER BY name');
SELECT state FROM cqap_build('early', $$ SELECT count(*) FROM names WHERE family = $1 AND name < 'c' $$);
SELECT array(SELECT ascii(name) FROM sorted(1)), early(1);
UPDATE pg_collation SET :icu_locale = 'sv', collversion = NULL WHERE collname = 'local';
\connect
SET search_path = index_test, public;
SET cqap.auto_refresh = off;
SELECT array(SELECT ascii(name) FROM sorted(1)), early(1);
SELECT name, state FROM cqap_indexes WHERE name IN ('sorted', 'early');

\set ECHO none
\i sql/include/index_teardown.sql
