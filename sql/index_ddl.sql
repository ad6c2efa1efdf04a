-- An index lives with whatever DDL does to its sources.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

SELECT state FROM cqap_build('two_hops', two_hops_in('edges'));

-- Renaming, moving, other columns, VACUUM FULL and CLUSTER change nothing
CREATE SCHEMA elsewhere;
ALTER TABLE edges RENAME src TO origin;
ALTER TABLE edges RENAME TO links;
ALTER TABLE links SET SCHEMA elsewhere;
ALTER SCHEMA elsewhere RENAME TO moved;
ALTER TABLE moved.links DROP note, ADD weight int DEFAULT 1;
CREATE INDEX by_dst ON moved.links (dst);
VACUUM FULL moved.links;
CLUSTER moved.links USING by_dst;
INSERT INTO moved.links VALUES (8, 1);
SELECT verdict('two_hops', two_hops_in('(SELECT origin AS src, dst FROM moved.links)'));
ALTER TABLE moved.links SET SCHEMA index_test;
ALTER TABLE links RENAME TO edges;
ALTER TABLE edges RENAME origin TO src;

-- The index has the name of its function, and the extension may move too
ALTER FUNCTION two_hops RENAME TO hops;
ALTER EXTENSION cqap SET SCHEMA moved;
SELECT name, state, hops(1, 3) FROM moved.cqap_refresh('hops');
ALTER EXTENSION cqap SET SCHEMA public;
DROP SCHEMA moved;

-- What the query uses is protected, as for a view
\set VERBOSITY sqlstate
DROP TABLE edges;
ALTER TABLE edges DROP dst;
ALTER TABLE edges ALTER dst TYPE bigint;
\set VERBOSITY default

-- A trigger that was off for a while, even if it looks the same again
SELECT tgname AS trigger FROM pg_trigger WHERE tgrelid = 'edges'::regclass AND tgtype & 1 = 1 \gset
ALTER TABLE edges DISABLE TRIGGER ALL;
INSERT INTO edges VALUES (9, 1);
SELECT verdict('hops');
ALTER TABLE edges ENABLE ALWAYS TRIGGER :trigger;
SELECT state, verdict('hops') FROM cqap_indexes;
SELECT state FROM cqap_refresh('hops');
INSERT INTO edges VALUES (9, 2);
SELECT verdict('hops'), triggers FROM leftovers;

-- An unlogged table may be emptied by a crash
ALTER TABLE edges SET UNLOGGED;
SELECT verdict('hops');
SELECT cqap_refresh('hops');
ALTER TABLE edges SET LOGGED;
SELECT verdict('hops');
SELECT state FROM cqap_refresh('hops');
CREATE TEMP TABLE passing (LIKE edges);
SELECT cqap_build('on_temp', two_hops_in('passing'));
SELECT cqap_build('on_catalog', 'SELECT EXISTS (SELECT FROM pg_class WHERE oid = $1)');

-- A new child
CREATE TABLE more_edges (extra int, dst int, weight int, src int);
INSERT INTO more_edges (src, dst) VALUES (0, 9);
ALTER TABLE more_edges INHERIT edges;
SELECT verdict('hops');
SELECT state FROM cqap_refresh('hops');
INSERT INTO more_edges (src, dst) VALUES (2, 8);
SELECT verdict('hops');
DROP TABLE more_edges;
SELECT verdict('hops');

-- Dropping the typed function drops the index
DROP FUNCTION hops;
TABLE leftovers;

-- Partitions
CREATE TABLE parts (src int, dst int) PARTITION BY RANGE (src);
CREATE TABLE low PARTITION OF parts FOR VALUES FROM (0) TO (4);
CREATE TABLE high (gone int, dst int, src int);
ALTER TABLE high DROP gone;
ALTER TABLE parts ATTACH PARTITION high FOR VALUES FROM (4) TO (8);
INSERT INTO parts SELECT src, dst FROM edges WHERE src < 8;
SELECT state FROM cqap_build('on_parts', two_hops_in('parts'));
INSERT INTO high (src, dst) VALUES (5, 9);
UPDATE parts SET src = 7 - src WHERE dst = 3;
SELECT verdict('on_parts');
CREATE TABLE top PARTITION OF parts DEFAULT;
INSERT INTO parts VALUES (8, 1);
SELECT verdict('on_parts');
SELECT state FROM cqap_refresh('on_parts');
TRUNCATE top;
SELECT verdict('on_parts');
SELECT state FROM cqap_refresh('on_parts');

-- A partition that leaves, is rewritten, and comes back
ALTER TABLE parts DETACH PARTITION high;
SELECT verdict('on_parts');
ALTER TABLE high ALTER dst TYPE int USING dst + 1;
ALTER TABLE parts ATTACH PARTITION high FOR VALUES FROM (4) TO (8);
SELECT verdict('on_parts');

-- One that has left takes any change, and loses its triggers at the next refresh
SELECT state FROM cqap_refresh('on_parts');
ALTER TABLE parts DETACH PARTITION high;
ALTER TABLE high DROP dst;
INSERT INTO high VALUES (1);
SELECT state FROM cqap_refresh('on_parts');
SELECT verdict('on_parts'), (SELECT count(*) FROM pg_trigger WHERE tgrelid = 'high'::regclass) AS triggers;

-- Replacing a view or a function
CREATE FUNCTION wanted(int) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN $1 <> 3; END';
CREATE VIEW chosen AS SELECT src, dst FROM edges WHERE wanted(dst);
SELECT state FROM cqap_build('on_view', middles_in('chosen'));
CREATE OR REPLACE FUNCTION wanted(int) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN $1 <> 2; END';
SELECT verdict('on_view');
SELECT state FROM cqap_refresh('on_view');
CREATE OR REPLACE VIEW chosen AS SELECT src, dst FROM parts;
SELECT verdict('on_view');
SELECT state FROM cqap_refresh('on_view');
INSERT INTO parts VALUES (9, 1);
SELECT verdict('on_view');
CREATE OR REPLACE VIEW chosen AS SELECT src, dst FROM edges WHERE random() < 2;
SELECT state, verdict('on_view') FROM cqap_indexes WHERE name = 'on_view';

-- A publication of all tables
SET client_min_messages = error;
CREATE PUBLICATION everything FOR ALL TABLES;
RESET client_min_messages;
SELECT state FROM cqap_build('published', two_hops_in('edges'));
INSERT INTO edges VALUES (1, 8);
SELECT state FROM cqap_refresh('published');
DROP PUBLICATION everything;

-- CASCADE leaves nothing
SET client_min_messages = warning;
DROP VIEW chosen CASCADE;
ALTER TABLE edges DROP dst CASCADE;
SELECT name FROM cqap_indexes;
DROP EXTENSION cqap CASCADE;
TABLE leftovers;
INSERT INTO parts VALUES (1, 1);

\set ECHO none
\i sql/include/index_teardown.sql
