-- A parallel query has no subtransactions, and still falls back on plain SQL.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

CREATE VIEW chosen AS SELECT src, dst FROM edges;
SELECT state FROM cqap_build('compares', 'SELECT count(*) FROM edges WHERE src = $1 AND dst > 2');
SELECT state FROM cqap_build('divides', 'SELECT count(*) FROM edges WHERE src = $1 AND 8 / (9 - dst) > 1');
SELECT state FROM cqap_build('on_view', 'SELECT count(*) FROM chosen WHERE src = $1');
INSERT INTO edges VALUES (20, 9), (1, 7);
CREATE OR REPLACE VIEW chosen AS SELECT src, dst FROM edges WHERE random() < 2;
SET :force_parallel = on;

-- A filter that cannot fail is applied to pending rows
SELECT compares(1), cqap_explain('compares', 1) ->> 'reason' AS reason;

-- This one fails on a row that the request does not need
SELECT divides(1), cqap_explain('divides', 1) ->> 'reason' AS reason;

-- The view is no longer one that can be indexed
SELECT on_view(1), cqap_explain('on_view', 1) ->> 'reason' AS reason;

RESET :force_parallel;
\set ECHO none
\i sql/include/index_teardown.sql
