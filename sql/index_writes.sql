-- Answers follow every kind of write.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

SELECT state FROM cqap_build('middles', middles_in('edges'));
CREATE VIEW status AS SELECT state, pending_changes, verdict('middles') FROM cqap_indexes WHERE name = 'middles';

INSERT INTO edges VALUES (8, 1), (1, 9), (NULL, 1), (1, NULL);
DELETE FROM edges WHERE src = 3;
UPDATE edges SET dst = 8 WHERE src = 4;
TABLE status;

-- An update that changes no column of the query logs nothing
UPDATE edges SET note = 'seen', src = src;
TABLE status;

-- One of two equal rows is deleted
INSERT INTO edges VALUES (9, 2, 'first'), (9, 2, 'second');
SELECT FROM cqap_refresh('middles');
DELETE FROM edges WHERE note = 'first';
TABLE status;

-- COPY, MERGE, writable CTEs, and what logical replication does
COPY edges (src, dst) FROM stdin;
3	8
3	9
\.
MERGE INTO edges USING (VALUES (5), (6), (19)) v(id) ON src = id
WHEN MATCHED AND id = 5 THEN DELETE WHEN MATCHED THEN UPDATE SET dst = 3 WHEN NOT MATCHED THEN INSERT VALUES (5, 5);
WITH gone AS (DELETE FROM edges WHERE src = 7 RETURNING *) INSERT INTO edges SELECT dst, src FROM gone;
SET session_replication_role = replica;
INSERT INTO edges VALUES (0, 9);
RESET session_replication_role;
TABLE status;

-- A transaction's own writes, savepoints and rollback
BEGIN;
INSERT INTO edges VALUES (7, 0), (7, 1);
TABLE status;
SAVEPOINT before;
DELETE FROM edges WHERE src < 3;
TABLE status;
ROLLBACK TO before;
TABLE status;
ROLLBACK;
TABLE status;

-- A prepared transaction counts once it commits
BEGIN;
DELETE FROM edges WHERE src = 1;
TABLE status;
PREPARE TRANSACTION 'index_writes';
TABLE status;
COMMIT PREPARED 'index_writes';
TABLE status;

-- A cursor keeps its snapshot, even across a refresh
BEGIN;
DECLARE early CURSOR FOR SELECT verdict('middles', middles_in('edges')) FROM generate_series(1, 3);
FETCH early;
INSERT INTO edges VALUES (1, 2), (1, 3);
TABLE status;
FETCH early;
SELECT FROM cqap_refresh('middles');
TABLE status;
FETCH early;
COMMIT;

-- In the middle of a statement the log lags its source
CREATE FUNCTION look() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE NOTICE '%: %', TG_NAME, verdict('middles');
  RETURN NEW;
END $$;
CREATE TRIGGER a_before_row BEFORE INSERT ON edges FOR EACH ROW EXECUTE FUNCTION look();
CREATE TRIGGER b_after_row AFTER INSERT ON edges FOR EACH ROW EXECUTE FUNCTION look();
INSERT INTO edges VALUES (2, 8), (2, 9);
DROP TRIGGER a_before_row ON edges;

-- A cursor that is opened then, and read later
CREATE OR REPLACE FUNCTION look() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
  inside refcursor := 'inside';
BEGIN
  OPEN inside FOR SELECT verdict('middles', middles_in('edges'));
  RETURN NEW;
END $$;
BEGIN;
INSERT INTO edges VALUES (8, 6);
DELETE FROM edges WHERE dst = 8;
FETCH inside;
COMMIT;

-- No refresh can run then
CREATE OR REPLACE FUNCTION look() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM cqap_refresh('middles');
  RETURN NEW;
END $$;
\set VERBOSITY terse
INSERT INTO edges VALUES (8, 7);
\set VERBOSITY default
DROP TRIGGER b_after_row ON edges;

-- A parallel worker cannot tell whether the log lags
BEGIN;
INSERT INTO edges VALUES (8, 7);
SET LOCAL :force_parallel = on;
SELECT cqap_explain('middles', 1, 1) ->> 'reason' AS reason;
COMMIT;

-- A build does not see the snapshot of a REPEATABLE READ transaction
BEGIN ISOLATION LEVEL REPEATABLE READ;
SELECT FROM cqap_refresh('middles');
TABLE status;
COMMIT;
BEGIN ISOLATION LEVEL SERIALIZABLE;
INSERT INTO edges VALUES (9, 7);
TABLE status;
SELECT mode FROM pg_locks WHERE relation = 'edges'::regclass AND mode = 'SIReadLock' AND pid = pg_backend_pid();
COMMIT;

-- Writes and requests in turn, some of them rolled back
DO $$
BEGIN
  FOR i IN 1..600 LOOP
    BEGIN
      INSERT INTO edges VALUES (100 + i, 101 + i);
      ASSERT i % 3 = 1 OR EXISTS (SELECT FROM middles(99 + i, 101 + i));
      ASSERT i % 3 <> 1 OR NOT EXISTS (SELECT FROM middles(99 + i, 101 + i));
      IF i % 3 = 0 THEN RAISE division_by_zero; END IF;
    EXCEPTION WHEN division_by_zero THEN
      ASSERT NOT EXISTS (SELECT FROM middles(99 + i, 101 + i));
    END;
    PERFORM discard_caches(i < 3 OR i = 600);
  END LOOP;
END $$;
TABLE status;

-- TRUNCATE
BEGIN;
TRUNCATE edges;
TABLE status;
ROLLBACK;
TABLE status;

-- The log is bounded: past its limit, writers add nothing to it
CREATE INDEX ON edges (src);
SELECT discard_caches(false) \gset
INSERT INTO edges SELECT i, -i FROM generate_series(1000, 200000) i;
SELECT discard_caches(true) \gset
SELECT pending_changes AS at_overflow FROM status \gset
INSERT INTO edges SELECT i, -i FROM generate_series(1000, 2000) i;
SELECT state, pending_changes = :at_overflow AND pending_changes < 130000 AS bounded, verdict FROM status;
SELECT discard_caches(false) \gset
DELETE FROM edges WHERE src >= 100;
SELECT discard_caches(true) \gset
SELECT FROM cqap_refresh('middles');
INSERT INTO edges VALUES (0, 4);
TABLE status;

-- Nor does the log grow from one refresh to the next, even if no vacuum runs
SELECT cqap_drop('middles');
SELECT state FROM cqap_build('middles', middles_in('edges'));
SELECT 'pg_catalog.' || relname AS log FROM pg_class WHERE relname ~ '^cqap_\d+_log$' \gset
CREATE PROCEDURE churn(rounds int) LANGUAGE plpgsql AS $$
BEGIN
  FOR round IN 1..rounds LOOP
    PERFORM discard_caches(false);
    INSERT INTO edges SELECT i, -i FROM generate_series(1000, 1999) i;
    DELETE FROM edges WHERE src >= 1000;
    PERFORM discard_caches(true);
    COMMIT;
    PERFORM cqap_refresh('middles');
    COMMIT;
  END LOOP;
END $$;
CREATE FUNCTION log_reads() RETURNS bigint LANGUAGE sql
AS $$ SELECT pg_stat_get_xact_blocks_fetched(oid) FROM pg_class WHERE relname ~ '^cqap_\d+_log$' $$;
CALL churn(3);
SELECT pg_relation_size(:'log') AS early_size \gset
CALL churn(12);
SELECT pg_relation_size(:'log') <= 3 * :early_size AS stopped_growing;

-- The log's rows may move
INSERT INTO edges VALUES (8, 2), (2, 8);
TABLE status;
BEGIN;
INSERT INTO edges VALUES (4, 4), (5, 5);
ROLLBACK;
DELETE FROM edges WHERE src = 0;
VACUUM FULL :log;
TABLE status;

-- A request reads only the new part of the log, whether its own transaction or another wrote it
BEGIN;
SELECT log_reads() AS reads \gset
DO $$
BEGIN
  FOR i IN 1..5000 LOOP
    INSERT INTO edges VALUES (1000 + i, 1001 + i);
    ASSERT i = 1 OR EXISTS (SELECT FROM middles(999 + i, 1001 + i));
    PERFORM discard_caches(i < 3 OR i = 5000);
  END LOOP;
END $$;
SELECT log_reads() - :reads BETWEEN 5000 AND 3 * 5000 AS linear;
COMMIT;
TABLE status;
INSERT INTO edges VALUES (6001, 1);
BEGIN;
SELECT log_reads() AS reads \gset
SELECT * FROM middles(6000, 1);
SELECT log_reads() - :reads AS pages_read;
COMMIT;
SELECT cqap_drop('middles');

-- ON CONFLICT, cascades, a filter whose flag flips, and a key that needs TOAST
CREATE TABLE people (id int PRIMARY KEY, team text, active boolean DEFAULT true);
CREATE TABLE knows (src int REFERENCES people ON DELETE CASCADE ON UPDATE CASCADE, dst int);
INSERT INTO people SELECT i, 'team ' || i % 3 FROM generate_series(0, 7) i;
INSERT INTO knows SELECT src, dst FROM edges WHERE src < 8;
SELECT state FROM cqap_build('via_team', 'SELECT DISTINCT b.id FROM people a JOIN people b USING (team)
  JOIN knows ON src = b.id WHERE a.id = $1 AND dst = $2 AND b.active');
INSERT INTO people VALUES (1, 'team 2'), (8, 'team 2') ON CONFLICT (id) DO UPDATE SET team = excluded.team;
DELETE FROM people WHERE id = 2;
UPDATE people SET id = 9 WHERE id = 3;
UPDATE people SET active = false WHERE id = 4;
UPDATE people SET team = (SELECT string_agg(md5(i::text), '') FROM generate_series(1, 32768) i) WHERE id IN (0, 6);
SELECT verdict('via_team');
UPDATE people SET active = true;
DELETE FROM people WHERE id = 6;
SELECT verdict('via_team');

-- A filter that fails on a row does not fail its writer, nor requests once the row has gone
SELECT state FROM cqap_build('divides', 'SELECT EXISTS (SELECT FROM knows WHERE src = $1 AND dst = $2 AND 1 / (dst + 1) >= 0)');
INSERT INTO knows VALUES (1, -1);
DELETE FROM knows WHERE dst = -1;
SELECT verdict('divides');

-- A row that is too large to log leaves a marker instead
SELECT state FROM cqap_refresh('via_team');
INSERT INTO people VALUES (10, repeat('x', 17 << 20));
SELECT state, pending_changes FROM cqap_indexes WHERE name = 'via_team';

\set ECHO none
\i sql/include/index_teardown.sql
