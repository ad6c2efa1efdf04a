-- A fold moves pending changes from the log into layers, and alters no answer.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

SELECT state FROM cqap_build('hop', two_hops_in('edges'), '1MB');
SELECT state FROM cqap_build('middles', middles_in('edges'), '1MB');
SELECT state FROM cqap_build('notes', $$
  SELECT b.note, count(*) FROM edges a JOIN edges b ON b.src = a.dst
  WHERE a.src = $1 AND b.dst = $2 GROUP BY b.note $$, '1MB');
CREATE VIEW verdicts AS SELECT name, pending_changes, verdict(name) FROM cqap_indexes ORDER BY name;
CREATE FUNCTION fold_all() RETURNS bigint[] LANGUAGE sql
RETURN ARRAY[cqap_fold('hop'), cqap_fold('middles'), cqap_fold('notes')];
-- One of an index's own tables, found by the end of its name.
CREATE FUNCTION table_of(index text, ending text) RETURNS regclass LANGUAGE sql
RETURN (SELECT oid FROM pg_class
        WHERE relname LIKE format('cqap\_%s\_%%%s', (index || '_cqap_query')::regproc::oid, ending));
CREATE FUNCTION rows_in(source regclass, OUT n bigint) LANGUAGE plpgsql
AS $$ BEGIN EXECUTE 'SELECT count(*) FROM ' || source INTO n; END $$;

-- With nothing pending it does nothing
SELECT fold_all(), table_of('hop', 'layers');

-- New values, duplicates, NULLs and deletions
INSERT INTO edges VALUES (8, 9, 'new'), (8, 9, 'new'), (1, 8, NULL), (9, 2, 'newer'), (3, NULL, 'x');
DELETE FROM edges WHERE src = 2;
SELECT fold_all();
SELECT rows_in(table_of('hop', 'log')) AS log, rows_in(table_of('hop', 'layers')) AS layers;
SELECT * FROM verdicts;

-- Later changes may undo folded ones, before and after they are folded too
DELETE FROM edges WHERE note = 'newer';
INSERT INTO edges VALUES (2, 3), (8, 9);
SELECT * FROM verdicts;
SELECT fold_all();
SELECT * FROM verdicts;

-- A fold that is rolled back leaves the log as it was
BEGIN;
INSERT INTO edges VALUES (9, 0, 'kept');
SAVEPOINT s;
INSERT INTO edges VALUES (9, 1, 'undone');
SELECT fold_all();
SELECT * FROM verdicts;
ROLLBACK TO s;
INSERT INTO edges VALUES (9, 4, 'instead');
SELECT fold_all();
SELECT * FROM verdicts;
ROLLBACK TO s;
SELECT * FROM verdicts;
COMMIT;

-- A cursor goes on seeing what it saw, and others what has been folded since
BEGIN;
DECLARE c CURSOR FOR SELECT verdict('notes') FROM generate_series(1, 2);
DELETE FROM edges WHERE src = 9;
SELECT fold_all();
FETCH c;
SELECT verdict('notes');
FETCH c;
COMMIT;

-- Many folds are merged into a few layers
DO $$
BEGIN
  FOR i IN 1..40 LOOP
    PERFORM discard_caches(false);
    INSERT INTO edges SELECT (i + j) % 50, 10 + i * 200 + j, 'n' || j FROM generate_series(1, 100) j;
    INSERT INTO edges SELECT 10 + i * 200 + j, j % 10 FROM generate_series(1, 100, 7) j;
    DELETE FROM edges WHERE dst BETWEEN i * 100 AND i * 100 + 20;
    PERFORM discard_caches(i % 10 = 0);
    PERFORM fold_all();
    COMMIT;
  END LOOP;
END $$;
SELECT rows_in(table_of('hop', 'layers')) AS layers;
SELECT * FROM verdicts;

-- A new connection reads so many changes only as it needs them, even after their table has moved
\c
SET search_path = index_test, public;
SET cqap.auto_refresh = off;
SELECT hop(1, 1);
SELECT table_of('hop', 'layers') AS layers \gset
VACUUM FULL :layers;
SELECT * FROM verdicts;
SELECT discard_caches(false) \gset
SELECT * FROM cqap_check('hop');
SELECT discard_caches(true) \gset

-- Pages that vacuum has emptied are passed over only until a row is put there
SELECT table_of('hop', 'log') AS log \gset
VACUUM (TRUNCATE false) :log;
SELECT pg_relation_size(:'log') > 10 * 8192 AS is_long, verdict('hop');
INSERT INTO edges VALUES (100, 100);
SELECT hop(100, 100), hop(101, 101);
INSERT INTO edges VALUES (101, 101);
VACUUM (TRUNCATE false) :log;
SELECT hop(101, 101), cqap_explain('hop', 101, 101) ->> 'path' AS path;

-- Damage is reported, and a refresh repairs it and drops the layers
UPDATE :layers SET bytes = set_byte(bytes, length(bytes) - 1, 255) WHERE after = 0;
\c
SET search_path = index_test, public;
SET cqap.auto_refresh = off;
SELECT hop(1, 1);
DELETE FROM :layers WHERE after = 0;
\c
SET search_path = index_test, public;
SET cqap.auto_refresh = off;
SELECT hop(1, 1);
SELECT pending_changes FROM cqap_refresh('hop');
SELECT table_of('hop', 'layers'), verdict('hop');

-- Nothing is folded for an index that needs a refresh, or if a pending row raises an error
SELECT state FROM cqap_build('even', 'SELECT DISTINCT dst FROM edges WHERE src = $1 AND 1 / (dst + 1) = 0', '0');
INSERT INTO edges VALUES (1, -1);
SELECT cqap_fold('even'), pending_changes FROM cqap_indexes WHERE name = 'even';
TRUNCATE edges;
SELECT cqap_fold('hop');

-- Only the owner may fold, and only where it may write
SELECT cqap_fold('nothing');
SELECT cqap_fold(NULL);
BEGIN READ ONLY;
SELECT cqap_fold('hop');
ROLLBACK;
CREATE ROLE regress_cqap_folder;
GRANT USAGE ON SCHEMA index_test TO regress_cqap_folder;
SET ROLE regress_cqap_folder;
SELECT cqap_fold('hop');
RESET ROLE;
DROP OWNED BY regress_cqap_folder;
DROP ROLE regress_cqap_folder;

\set ECHO none
\i sql/include/index_teardown.sql
