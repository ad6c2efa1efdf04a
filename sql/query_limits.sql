-- A short query can stand for a huge one. Translation then builds it in time that follows the
-- query's real size, or stops at a limit.
\set ECHO none
\i sql/include/oracle.sql
\set ECHO all
\set VERBOSITY terse
SET cqap.auto_refresh = off;

-- `first`, and then `next` for i from 1 to n, in which %1$s is i and %2$s is i - 1.
CREATE FUNCTION chain(first text, next text, n int) RETURNS text
  RETURN first || (SELECT string_agg(format(next, i, i - 1), '') FROM generate_series(1, n) i);
CREATE PROCEDURE run(statements text) LANGUAGE plpgsql AS $$ BEGIN EXECUTE statements; END $$;
CREATE FUNCTION indexed(query text) RETURNS boolean RETURN agrees(query, '{1,4}') ~ '^[1-9]';

-- CTEs that each read the one before twice
CREATE FUNCTION doubling_ctes(n int) RETURNS text RETURN chain(
  'WITH w0 AS (SELECT src, dst FROM follows)',
  ', w%s AS (SELECT x.src, y.dst FROM w%s x, w%2$s y WHERE y.src = x.dst)', n)
  || format(' SELECT dst FROM w%s WHERE src = $1', n);
SELECT indexed(doubling_ctes(2));
SELECT cqap_build('huge', doubling_ctes(40));
\echo :LAST_ERROR_SQLSTATE

-- Views that do
CALL run(chain('CREATE VIEW twice0 AS SELECT src, dst FROM follows;',
  'CREATE VIEW twice%s AS SELECT src, dst FROM twice%s UNION SELECT dst, src FROM twice%2$s;', 30));
SELECT indexed('SELECT dst FROM twice4 WHERE src = $1');
SELECT cqap_build('huge', 'SELECT dst FROM twice30 WHERE src = $1');

-- Unions that each read the one before once
CALL run(chain('CREATE VIEW once0 AS SELECT x.src, y.dst FROM follows x JOIN follows y ON y.src = x.dst;',
  'CREATE VIEW once%s AS SELECT src, dst FROM once%s UNION SELECT dst, src FROM follows;', 30));
SELECT indexed('SELECT dst FROM once30 WHERE src = $1');

-- A union of scans is one branch, however long
SELECT indexed(chain('SELECT n FROM (SELECT src, dst AS n FROM follows',
                     ' UNION ALL SELECT src, dst + %s FROM follows', 80) || ') u WHERE src = $1');
SELECT indexed(chain('SELECT count(*) FROM (SELECT src, dst FROM follows',
                     ' UNION SELECT src, dst %% %s FROM follows', 70) || ') u WHERE src = $1');

-- Many filters
SELECT indexed(chain('SELECT dst FROM follows WHERE src = $1', ' AND dst <> -%s', 1000));

-- A view that grows past the limit after the build is left to plain SQL.
CREATE VIEW growing AS SELECT src, dst FROM follows;
SELECT state FROM cqap_build('grown', 'SELECT dst FROM growing WHERE src = $1');
CALL run('CREATE OR REPLACE VIEW growing AS ' || chain('WITH w0 AS (SELECT src, dst FROM follows)',
  ', w%s AS (SELECT * FROM w%s UNION SELECT * FROM w%2$s)', 30) || ' TABLE w30');
SELECT cqap_explain('grown', 1) ->> 'path', ARRAY(SELECT grown(1) ORDER BY 1);

\set ECHO none
\i sql/include/clean_up.sql
