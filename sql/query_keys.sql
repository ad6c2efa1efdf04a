-- Rows with an output that has no equality are told apart by their table's key, whatever lies between
-- the table and the output. With no key, their images decide.
\set ECHO none
\i sql/include/oracle.sql
\i sql/include/requests.sql
\set ECHO all
CREATE TABLE keyed (id int PRIMARY KEY, owner int, doc json);
INSERT INTO keyed VALUES (1, 1, '[]'), (2, 1, '[]'), (3, 1, '[ ]'), (4, 2, '[4]');
CREATE TABLE keyless AS TABLE keyed;

-- The number of rows for $1 = 1, which must be the same by the index, by plain SQL and in cqap_check.
CREATE FUNCTION rows_from(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
  by_index text;
BEGIN
  ASSERT index_on(query) = 'indexed', query;
  ASSERT explained('tested', '1') ->> 'path' <> 'sql';
  by_index := outcome('SELECT * FROM tested(1)', false);
  ASSERT NOT EXISTS (SELECT FROM cqap_check('tested', 2));
  SET LOCAL cqap.strategy = sql;
  ASSERT outcome('SELECT * FROM tested(1)', false) = by_index;
  RETURN count(*) FROM tested(1);
END $$ SET cqap.strategy = auto;

CREATE VIEW keyed_view AS SELECT owner, doc FROM keyed;
CREATE VIEW keyless_view AS SELECT owner, doc FROM keyless;
CREATE VIEW keyed_with AS WITH c AS (TABLE keyed_view) TABLE c;
CREATE VIEW keyless_with AS WITH c AS (TABLE keyless_view) TABLE c;
\set request ' JOIN follows ON src = s.owner WHERE s.owner = $1'
SELECT rows_from(format(start, 'keyed') || :'request'), rows_from(format(start, 'keyless') || :'request'), start
FROM unnest(ARRAY[
  'WITH c AS (SELECT owner, doc FROM %s) SELECT doc FROM c s',
  'WITH c(o, d) AS MATERIALIZED (SELECT owner, doc FROM %s WHERE owner = $1 ORDER BY -id) SELECT doc FROM c s(owner, doc)',
  'WITH b AS (SELECT owner, doc FROM %s), c AS (TABLE b) SELECT doc FROM (WITH b AS (TABLE c) TABLE b) s',
  'WITH c AS (SELECT owner, doc FROM %s) SELECT s.doc FROM c s JOIN c t USING (owner)',
  'WITH c AS (SELECT owner, doc FROM %s) SELECT s.doc, t.doc FROM c s JOIN c t USING (owner)',
  'WITH c AS (SELECT owner, doc FROM %s) SELECT s.doc FROM c s JOIN (SELECT owner FROM c t LEFT JOIN c u USING (owner)) j USING (owner)',
  'SELECT doc FROM %s_with s']) AS start;

-- The key is out of reach beside an outer join, and if the CTE is also read as whole rows.
SELECT rows_from('WITH c AS (SELECT owner, doc FROM keyed) SELECT doc FROM c s LEFT JOIN users ON id = 9' || :'request');
SELECT rows_from('WITH c AS (SELECT owner, doc FROM keyed) SELECT doc FROM c s' || :'request'
                 || ' AND (SELECT max(t::text) FROM c t) = ''(2,[4])''');

-- A view may gain columns after another view has been made on it.
CREATE VIEW narrow WITH (security_barrier) AS SELECT owner, doc FROM keyed WHERE id > 0;
CREATE VIEW on_narrow AS TABLE narrow;
CREATE OR REPLACE VIEW narrow WITH (security_barrier) AS SELECT owner, doc, 0 AS extra FROM keyed WHERE id > 0;
SELECT rows_from('SELECT doc FROM on_narrow s' || :'request');

-- Plain SQL keeps the CTE, and so runs it once however often it is read.
CREATE FUNCTION noisy(id int) RETURNS boolean STABLE LANGUAGE plpgsql AS
  $$ BEGIN RAISE INFO 'read row %', id; RETURN true; END $$;
SELECT index_on('WITH c AS (SELECT owner, doc FROM keyed WHERE noisy(id)) SELECT s.doc FROM c s JOIN c t USING (owner)'
                || :'request');
SET cqap.strategy = sql;
SELECT count(*) FROM tested(1);
RESET cqap.strategy;

\set ECHO none
\i sql/include/clean_up.sql
