-- Damage is reported, never believed, and a refresh repairs it.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

SELECT input_tables[1] AS input FROM cqap_build('two_hops', two_hops_in('edges'), '0') \gset
SELECT relname AS state FROM pg_class WHERE relname ~ '^cqap_\d+_state$' \gset
SELECT relname AS log FROM pg_class WHERE relname ~ '^cqap_\d+_log$' \gset
SELECT * FROM cqap_check('two_hops', 10);
SELECT discard_caches(false) \gset
SELECT * FROM cqap_check('two_hops');
SELECT discard_caches(true) \gset
SELECT * FROM cqap_check('two_hops', -1);

-- A flipped bit
UPDATE :input SET block = set_byte(block, 100, get_byte(block, 100) # 1);
SELECT DISTINCT kind FROM cqap_check('two_hops');
SELECT input_tables[1] AS input FROM cqap_refresh('two_hops') \gset

-- A block of the wrong size, and none at all
UPDATE :input SET block = substr(block, 1, 50);
\set VERBOSITY sqlstate
SELECT two_hops(1, 3);
DELETE FROM :input;
SELECT two_hops(1, 3);
\set VERBOSITY default
SELECT DISTINCT kind FROM cqap_check('two_hops');
SELECT state FROM cqap_refresh('two_hops');

-- A change that the log has lost
DELETE FROM edges WHERE src < 4;
DELETE FROM :log;
SELECT discard_caches(false) \gset
SELECT DISTINCT kind FROM cqap_check('two_hops');
SELECT discard_caches(true) \gset
SELECT state FROM cqap_refresh('two_hops');

-- A log row that makes no sense
INSERT INTO :log VALUES (0, 1, '\x00'), (7, 1, '\x');
SELECT verdict('two_hops');
SELECT state FROM cqap_refresh('two_hops');

-- A format from another release
UPDATE :state SET format = 99;
SELECT state, verdict('two_hops') FROM cqap_indexes;
SELECT * FROM cqap_check('two_hops');
SELECT state FROM cqap_refresh('two_hops');
SELECT verdict('two_hops'), tables FROM leftovers;
SELECT discard_caches(false) \gset
SELECT * FROM cqap_check('two_hops');
SELECT discard_caches(true) \gset

-- A dump holds only the two functions. Made again from their text, they answer at once.
SELECT pg_get_functiondef('two_hops_cqap_query'::regproc) AS definition,
       pg_get_functiondef('two_hops'::regproc) AS typed \gset
SELECT cqap_drop('two_hops');
:definition;
:typed;
SELECT budget, state, stored_bytes, built_at, verdict('two_hops') FROM cqap_indexes;
BEGIN;
SET LOCAL client_min_messages = warning;
DROP TABLE edges CASCADE;
TABLE leftovers;
ROLLBACK;
SELECT budget, state FROM cqap_refresh('two_hops');
INSERT INTO edges VALUES (1, 4);
SELECT verdict('two_hops');

-- So do those that return one column, or several
SELECT state FROM cqap_build('middles', middles_in('edges'));
SELECT state FROM cqap_build('pairs', 'SELECT DISTINCT src, dst AS "$1" FROM edges WHERE src = $1 AND dst <> $2');
SELECT string_agg(pg_get_functiondef(oid), ';' ORDER BY oid) AS functions FROM pg_proc WHERE proname ~ '^(middles|pairs)' \gset
SELECT cqap_drop('middles'), cqap_drop('pairs');
:functions;
SELECT verdict('middles'), verdict('pairs');
SELECT cqap_drop('middles'), cqap_drop('pairs');
SELECT functions FROM leftovers;

-- Failing calls leak nothing
CREATE FUNCTION fail(times int) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
  statement text;
BEGIN
  FOR i IN 1..times LOOP
    FOREACH statement IN ARRAY ARRAY[
      $s$ SELECT * FROM cqap_answer('two_hops', 1) AS t(found boolean) $s$,
      $s$ SELECT cqap_explain('two_hops', 1, 'one') $s$,
      $s$ SELECT cqap_refresh('two_hops', 'plenty') $s$,
      $s$ SELECT cqap_build('other', 'SELECT src FROM edges WHERE random() < 2') $s$] LOOP
      BEGIN
        EXECUTE statement;
        ASSERT false, statement;
      EXCEPTION WHEN others THEN NULL;
      END;
    END LOOP;
    PERFORM discard_caches(i = times);
  END LOOP;
  RETURN times;
END $$;
SELECT fail(10);
SELECT sum(total_bytes) AS before FROM pg_backend_memory_contexts \gset
SELECT fail(500);
SELECT sum(total_bytes) < :before + 200000 AS flat FROM pg_backend_memory_contexts;

\set ECHO none
\i sql/include/index_teardown.sql
