-- What scripts/demo shows of a table edges (src, dst).
\pset footer off
SET client_min_messages = warning;

CREATE INDEX ON edges (src, dst);
CREATE INDEX ON edges (dst, src);
VACUUM ANALYZE edges;
SELECT count(*) AS edges, pg_size_pretty(pg_table_size('edges')) AS "table",
       pg_size_pretty(pg_indexes_size('edges')) AS "two B-trees"
FROM edges;

-- Each key is asked for in proportion to its edges, as popular ones are in real traffic.
DO 'BEGIN PERFORM setseed(0); END';
CREATE TEMPORARY TABLE requests AS
WITH drawn AS (SELECT row_number() OVER () AS n, *
               FROM (SELECT * FROM edges ORDER BY random() LIMIT 4000) shuffled)
SELECT a.n, a.src, a.dst, b.dst AS other
FROM drawn a JOIN drawn b ON b.n = a.n % (SELECT count(*) FROM drawn) + 1;

CREATE EXTENSION cqap;
LOAD 'cqap';
SET cqap.rewrite = on;

SELECT (array_agg(dst))[1] AS one, (array_agg(dst))[least(2, count(*))] AS other
FROM (SELECT dst FROM edges GROUP BY dst ORDER BY count(*) DESC, dst LIMIT 2) most_linked \gset
SELECT format('SELECT count(*) FROM edges a JOIN edges b USING (src) WHERE a.dst = %L AND b.dst = %L',
              :'one', :'other') AS statement \gset

\echo A statement, then one cqap_build, then the same statement:
\timing on
\set ECHO queries
:statement;
SELECT name, state FROM cqap_build('count_both', $$
  SELECT count(*) FROM edges a JOIN edges b USING (src) WHERE a.dst = $1 AND b.dst = $2 $$);
\set ECHO none
\timing off
-- The first request of a connection opens the index.
:statement \g /dev/null
\timing on
\set ECHO queries
:statement;
\timing off
EXPLAIN (COSTS OFF) :statement;

SELECT name, state FROM cqap_build('three_hops', $$
  SELECT EXISTS (SELECT FROM edges a JOIN edges b ON b.src = a.dst JOIN edges c ON c.src = b.dst
                 WHERE a.src = $1 AND c.dst = $2) $$);
SELECT name, state FROM cqap_build('link_to_both', $$
  SELECT DISTINCT a.src FROM edges a JOIN edges b USING (src) WHERE a.dst = $1 AND b.dst = $2 $$);
\set ECHO none

\echo Space, at the default budget, which is the size of the table:
SELECT name, pg_size_pretty(budget_bytes) AS budget, pg_size_pretty(stored_bytes) AS stored,
       pg_size_pretty(input_bytes) AS "copy of the input", work_bound
FROM cqap_indexes ORDER BY built_at;

\echo Each index is also a function. Is there a path of three edges?
SELECT src AS "from", other AS "to", three_hops(src, other)
FROM requests ORDER BY row_number() OVER (PARTITION BY three_hops(src, other) ORDER BY n), n LIMIT 4;

\echo Who links to both?
SELECT dst AS one, other, count_both(dst, other),
       ARRAY(SELECT * FROM link_to_both(dst, other) ORDER BY 1 LIMIT 3) AS "link_to_both, first 3"
FROM requests ORDER BY dst = other, count_both(dst, other) = 0, n LIMIT 4;

-- Puts the requests to `query` in turn, at most `most` of them and for about two seconds. `first`
-- is the column that gives $1. Returns a digest of each answer, and the mean time.
CREATE FUNCTION pg_temp.ask(query text, first text, most integer, rewrite boolean,
                            OUT answers text[], OUT microseconds numeric)
LANGUAGE plpgsql AS $ask$
BEGIN
  PERFORM set_config('cqap.rewrite', rewrite::text, true);
  EXECUTE format($define$
    CREATE OR REPLACE FUNCTION pg_temp.ask_each(most integer, OUT answers text[], OUT spent interval)
    LANGUAGE plpgsql AS $each$
    DECLARE
      r record;
      start timestamptz;
      answer text;
    BEGIN
      spent := '0';
      FOR r IN SELECT %I AS a1, other AS a2 FROM requests ORDER BY n LIMIT most LOOP
        start := clock_timestamp();
        SELECT concat(count(*), ' ', sum(hashtext(v::text))) INTO answer FROM (%s) AS rows(v);
        spent := spent + (clock_timestamp() - start);
        answers := answers || answer;
        EXIT WHEN spent > '2 s';
      END LOOP;
    END $each$ $define$, first, replace(query, '$', 'r.a'));
  SELECT e.answers, extract(epoch FROM spent) * 1e6 / cardinality(e.answers)
  INTO answers, microseconds FROM pg_temp.ask_each(most) e;
END $ask$;

\echo The same statements with cqap.rewrite off and on, timed in the server:
CREATE TEMPORARY TABLE times AS
SELECT name, cardinality(cqap.answers) AS requests, round(plain.microseconds, 1) AS "plain SQL, µs",
       round(cqap.microseconds, 1) AS "cqap, µs",
       round(plain.microseconds / cqap.microseconds, 1) AS "speed-up",
       cqap.answers = plain.answers[:cardinality(cqap.answers)] AS "same answers"
FROM (VALUES ('three_hops', 'src'), ('link_to_both', 'dst'), ('count_both', 'dst')) AS v(name, first)
JOIN cqap_indexes USING (name),
LATERAL pg_temp.ask(query, first, 4000, false) plain,
LATERAL pg_temp.ask(query, first, cardinality(plain.answers), true) cqap;
TABLE times;

DO $$ BEGIN
  ASSERT (SELECT bool_and("same answers") FROM times), 'cqap and plain SQL disagree';
END $$;
