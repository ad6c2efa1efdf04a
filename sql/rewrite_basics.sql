-- cqap.rewrite: where a statement may stand, and what its plan survives.
\set ECHO none
\i sql/include/rewrite_setup.sql
\set ECHO all

SELECT verdict(page('2', '3'));
SELECT name FROM cqap_build('page', page());

-- Literals, parameters, and generic plans.
SELECT verdict(page('2', '3')), verdict(page('11', '12')), verdict(page('2', '99'));
SELECT page('2', '3') AS page, page() AS page_of \gset
EXPLAIN (COSTS OFF) :page;
:page;
PREPARE page AS :page_of;
SELECT verdict('EXECUTE page (4, 5)'), verdict('EXECUTE page (4, NULL)');
SET plan_cache_mode = force_generic_plan;
SELECT verdict('EXECUTE page (4, 5)'), verdict('EXECUTE page (NULL, 5)');

-- Each path in turn.
SET cqap.strategy = panda;
SELECT verdict(page('2', '3'));
SET cqap.strategy = sql;
SELECT verdict(page('2', '3'));
RESET cqap.strategy;

-- It is off unless asked for, and turning it off reaches the plans that are kept.
SELECT discard_caches(false) \gset
SELECT answered_by('EXECUTE page (4, 5)');
RESET cqap.rewrite;
SELECT answered_by(page('2', '3')), answered_by('EXECUTE page (4, 5)');
SELECT discard_caches(true) \gset
SET cqap.rewrite = on;

-- In sub-selects of every kind. An outer column serves as an argument.
SELECT verdict(format('SELECT p.title FROM (%s) s JOIN posts p ON p.id = s.post_id', page('2', '3')));
SELECT verdict(format('SELECT title FROM posts WHERE id IN (%s)', page('2', '3')));
SELECT verdict(format('SELECT t.id, ARRAY(%s) FROM tags t', page('t.id', '3')));
SELECT verdict(format('SELECT t.id, s.* FROM tags t LEFT JOIN LATERAL (%s) s ON true', page('t.id', '7')));
SELECT verdict(format('SELECT (SELECT ARRAY(%s) FROM tags u WHERE u.id = t.id + 1) FROM tags t', page('t.id', 'u.id')));
SELECT verdict(format('WITH s AS MATERIALIZED (%s) SELECT * FROM s x, s y', page('2', '3')));
SELECT verdict(format('(%s) UNION ALL (%s)', page('2', '3'), page('5', '7')));
SELECT verdict(format('SELECT s FROM (%s) s', page('2', '3')));
SELECT name FROM cqap_build('meet', 'SELECT EXISTS (SELECT ' || both_tags() || ')');
SELECT verdict(format('SELECT t.id FROM tags t WHERE t.id > 9 AND (t.id = 10 OR EXISTS (SELECT %s))', both_tags('t.id', '7')));
SELECT cqap_drop('meet');

-- The order is known to the planner.
SELECT format('SELECT * FROM (%s) s ORDER BY post_id DESC', page('2', '3')) AS sorted \gset
EXPLAIN (COSTS OFF) :sorted;

-- Under a view, and in functions.
CREATE VIEW newest AS :page;
SELECT verdict('SELECT * FROM newest');
DROP VIEW newest;
SELECT format('CREATE FUNCTION in_plpgsql(int, int) RETURNS SETOF int LANGUAGE plpgsql AS %L',
              'BEGIN RETURN QUERY ' || page() || '; END') \gexec
BEGIN;
SELECT array_agg(i) FROM in_plpgsql(2, 3) i;
SELECT seq_scan + idx_scan AS scans FROM pg_stat_xact_user_tables WHERE relname = 'post_tags' \gset
SELECT array_agg(i) FROM in_plpgsql(4, 5) i;
SELECT seq_scan + idx_scan - :scans FROM pg_stat_xact_user_tables WHERE relname = 'post_tags';
COMMIT;

-- In the part of a write that only reads.
CREATE TABLE picked (id int, note text);
SELECT answered_by('INSERT INTO picked ' || page('2', '3'));
SELECT answered_by(format('UPDATE picked SET note = ''both'' WHERE id IN (%s)', page('3', '4')));
SELECT answered_by(format('DELETE FROM picked USING (%s) s WHERE s.post_id = id', page('5', '6')));
SELECT * FROM picked ORDER BY id;

-- Rows that are locked are read from their tables.
SELECT verdict(page('2', '3') || ' FOR UPDATE');
SELECT verdict(format('SELECT id FROM posts WHERE id IN (%s) FOR UPDATE', page('2', '3')));

-- Cursors scroll, and keep their snapshot.
BEGIN;
DECLARE scrolled CURSOR FOR :page;
DECLARE unread NO SCROLL CURSOR FOR :page;
DECLARE held SCROLL CURSOR WITH HOLD FOR :page;
SELECT answered_by('DECLARE explained SCROLL CURSOR FOR ' || page('2', '3'));
FETCH 2 FROM scrolled;
FETCH BACKWARD 1 FROM scrolled;
DELETE FROM post_tags WHERE post_id = 588 AND tag_id = 2;
FETCH ALL FROM scrolled;
FETCH BACKWARD 2 FROM scrolled;
FETCH FIRST FROM scrolled;
FETCH ALL FROM unread;
FETCH 1 FROM held;
SELECT verdict(page('2', '3'));
COMMIT;
FETCH LAST FROM held;
CLOSE held;

-- A kept plan survives a refresh, a stale index and a drop.
SELECT verdict('EXECUTE page (2, 3)');
SELECT state FROM cqap_refresh('page');
SELECT verdict('EXECUTE page (2, 3)');
CREATE TEMP TABLE saved AS TABLE post_tags;
TRUNCATE post_tags;
SELECT discard_caches(false) \gset
INSERT INTO post_tags SELECT * FROM saved WHERE post_id < 500;
SELECT discard_caches(true) \gset
SELECT verdict('EXECUTE page (2, 3)');
SELECT verdict(format('SELECT t.id, ARRAY(%s) FROM tags t', page('t.id', '3')));
SELECT * FROM cqap_matches(page());
SELECT state FROM cqap_refresh('page');
SELECT verdict('EXECUTE page (2, 3)');
SELECT cqap_drop('page');
SELECT verdict('EXECUTE page (2, 3)');
SELECT name FROM cqap_build('page', page());
SELECT verdict('EXECUTE page (2, 3)');

-- cqap_matches says what is used, and why not.
SELECT * FROM cqap_matches(page());
SELECT * FROM cqap_matches('INSERT INTO picked ' || page('2', '3'));
SELECT * FROM cqap_matches(page() || ' FOR SHARE');
SELECT * FROM cqap_matches('SELECT random() ' || both_tags());
SELECT * FROM cqap_matches('SELECT * FROM post_tags');
SELECT * FROM cqap_matches('SELECT * FROM picked');
SELECT * FROM cqap_matches('VACUUM');
SELECT * FROM cqap_matches('SELECT nothing');
SELECT * FROM cqap_matches(NULL);
SELECT * FROM cqap_candidates();

DROP EXTENSION cqap CASCADE;
SELECT verdict('EXECUTE page (2, 3)');
CREATE EXTENSION cqap SCHEMA public;

\set ECHO none
\i sql/include/clean_up.sql
