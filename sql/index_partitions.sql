-- Partitions and children: adding an empty one needs no refresh, and a request locks none.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

CREATE TABLE parts (src int, dst int) PARTITION BY RANGE (src);
CREATE VIEW all_parts AS TABLE parts;
SELECT state FROM cqap_build('on_parts', middles_in('parts'));
SELECT state FROM cqap_build('on_view', two_hops_in('all_parts'));
SELECT state FROM cqap_build('on_edges', middles_in('edges'));
SELECT state FROM cqap_build('on_only', middles_in('ONLY edges'));
CREATE VIEW status AS SELECT name, state, pending_changes, verdict(name) FROM cqap_indexes;

-- The first partition, one with partitions of its own, and one whose columns are in another order
CREATE TABLE low PARTITION OF parts FOR VALUES FROM (0) TO (2);
CREATE TABLE middle PARTITION OF parts FOR VALUES FROM (2) TO (4) PARTITION BY LIST (src);
CREATE TABLE two PARTITION OF middle FOR VALUES IN (2);
CREATE TABLE three PARTITION OF middle DEFAULT;
CREATE TABLE high (gone int, dst int, src int) PARTITION BY HASH (dst);
ALTER TABLE high DROP gone;
CREATE TABLE high_0 PARTITION OF high FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE high_1 PARTITION OF high FOR VALUES WITH (MODULUS 2, REMAINDER 1);
ALTER TABLE parts ATTACH PARTITION high FOR VALUES FROM (4) TO (8);
INSERT INTO parts SELECT src, dst FROM edges;
-- Children, by either command
CREATE TABLE child () INHERITS (edges);
CREATE TABLE grandchild (dst int, note text, src int);
ALTER TABLE grandchild INHERIT child;
INSERT INTO child VALUES (8, 1);
INSERT INTO grandchild (src, dst) VALUES (1, 9);
TABLE status;

-- In a transaction that writes to it, and is rolled back
BEGIN;
CREATE TABLE top PARTITION OF parts DEFAULT;
INSERT INTO parts VALUES (8, 1);
SELECT verdict('on_parts') FROM parts LIMIT 1;
ROLLBACK;
SELECT verdict('on_parts');

-- One that came empty and leaves with rows needs a refresh, though the old leaves are back
SELECT state FROM cqap_refresh('on_parts');
CREATE TABLE top PARTITION OF parts DEFAULT;
INSERT INTO parts VALUES (8, 1);
DROP TABLE top;
SELECT verdict('on_parts');
-- An empty partition does not make up for that
CREATE TABLE top PARTITION OF parts FOR VALUES FROM (8) TO (9);
SELECT verdict('on_parts');
SELECT state FROM cqap_refresh('on_parts');

-- So does one that comes with rows, or that cqap cannot follow
CREATE TABLE nine AS SELECT 9 AS src, 1 AS dst;
ALTER TABLE parts ATTACH PARTITION nine FOR VALUES FROM (9) TO (10);
SELECT verdict('on_parts');
SELECT state FROM cqap_refresh('on_parts');
CREATE UNLOGGED TABLE passing PARTITION OF parts DEFAULT;
SELECT verdict('on_parts');
DROP TABLE passing;
SELECT verdict('on_parts');

-- The owner of the table needs no privilege on the index
CREATE ROLE regress_cqap_partitioner;
GRANT ALL ON SCHEMA index_test TO regress_cqap_partitioner;
ALTER TABLE parts OWNER TO regress_cqap_partitioner;
SET ROLE regress_cqap_partitioner;
CREATE TABLE negative PARTITION OF parts FOR VALUES FROM (-5) TO (0);
RESET ROLE;
SELECT verdict('on_parts');
ALTER TABLE parts OWNER TO CURRENT_USER;
DROP OWNED BY regress_cqap_partitioner;
DROP ROLE regress_cqap_partitioner;
SELECT state FROM cqap_refresh('on_parts');

-- A request locks no partition, whether it has to read the catalogs or not
CREATE VIEW locked AS
SELECT relname, mode FROM pg_locks JOIN pg_class ON oid = relation
WHERE pid = pg_backend_pid() AND (relispartition OR relname = 'parts') ORDER BY 1, 2;
\connect
SET search_path = index_test, public;
SET cqap.auto_refresh = off;
BEGIN;
SELECT cqap_explain('on_parts', 1, 1) ->> 'reason' AS reason;
TABLE locked;
COMMIT;
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT cqap_explain('on_parts', 1, 1) ->> 'reason' AS reason;
TABLE locked;
ROLLBACK;

-- A table with another access method is refused, or noticed, even if it would work like the heap
CREATE ACCESS METHOD other_heap TYPE TABLE HANDLER heap_tableam_handler;
CREATE TABLE other PARTITION OF parts DEFAULT USING other_heap;
SELECT verdict('on_parts');
SELECT cqap_build('on_other', middles_in('other'));
DROP TABLE other;
ALTER TABLE low SET ACCESS METHOD other_heap;
SELECT verdict('on_parts');
SELECT cqap_refresh('on_parts');
ALTER TABLE low SET ACCESS METHOD heap;
DROP ACCESS METHOD other_heap;
SELECT state FROM cqap_refresh('on_parts');

-- So is a Citus table. Citus lists it and invalidates its relcache entry, as ALTER TABLE does here.
CREATE TABLE pg_dist_partition (logicalrelid regclass);
ALTER TABLE pg_dist_partition SET SCHEMA pg_catalog;
SELECT verdict('on_edges'), verdict('on_parts');
INSERT INTO pg_dist_partition VALUES ('edges'), ('two');
ALTER TABLE edges SET (fillfactor = 90);
ALTER TABLE two SET (fillfactor = 90);
SELECT verdict('on_edges'), verdict('on_parts');
SELECT cqap_refresh('on_edges');
SELECT cqap_build('on_citus', middles_in('parts'));
DROP TABLE pg_dist_partition;

\set ECHO none
\i sql/include/index_teardown.sql
