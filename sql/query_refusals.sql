-- What cannot be indexed is refused by name, with a rewrite where there is one.
\set ECHO none
\i sql/include/oracle.sql
\set ECHO all

CREATE FUNCTION refusal(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  detail text;
  hint text;
BEGIN
  PERFORM cqap_build('refused', query);
  PERFORM cqap_drop('refused');
  RETURN 'accepted';
EXCEPTION WHEN OTHERS THEN
  GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL, hint = PG_EXCEPTION_HINT;
  RETURN concat_ws(E'\n  ', SQLSTATE || ' ' || SQLERRM, nullif(detail, ''), nullif(hint, ''));
END $$;

-- Statements
SELECT refusal('');
SELECT refusal('SELECT src FROM follows; SELECT dst FROM follows');
SELECT refusal('DELETE FROM follows');
SELECT refusal('SELECT src INTO copied FROM follows');
SELECT refusal('WITH gone AS (DELETE FROM follows RETURNING src) SELECT src FROM gone');
SELECT refusal('SELECT src FROM follows FOR UPDATE');
SELECT refusal('SELECT dst FROM follows WHERE src = $2');
CREATE TABLE edits (before follows);
SELECT refusal('SELECT 1 AS one FROM edits WHERE before = $1');

-- FROM
SELECT refusal('SELECT dst FROM follows TABLESAMPLE SYSTEM (10)');
CREATE MATERIALIZED VIEW frozen AS SELECT * FROM follows;
SELECT refusal('SELECT dst FROM frozen');
SELECT refusal('SELECT relname FROM pg_class');
-- Beside a core, such a relation is part of the rim
SELECT agrees('SELECT b.dst, f.since FROM follows a JOIN follows b ON b.src = a.dst JOIN frozen f ON f.src = b.dst
               WHERE a.src = $1');

-- Outputs
SELECT refusal('SELECT FROM follows');
SELECT refusal('SELECT (src, dst) FROM follows');
SELECT refusal('SELECT src FROM follows WHERE random() < 0.5');

-- An error points into the query's own text
\set SHOW_CONTEXT never
SELECT cqap_build('refused', 'SELECT dst FROM follows WHERE src = = $1');
SELECT cqap_build('refused', 'SELECT dst FROM follows WHERE source = $1');

\set ECHO none
\i sql/include/clean_up.sql
