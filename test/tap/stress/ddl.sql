-- One transaction to a line. A line that can change the rows of "links" locks it first: PostgreSQL
-- itself would otherwise give two answers within one statement.
DROP TABLE IF EXISTS links_2; CREATE TABLE links_2 PARTITION OF links FOR VALUES IN (2)
SELECT cqap_drop('passing', true); SELECT FROM cqap_build('passing', hops(2), '64kB')
SELECT FROM cqap_refresh('linked')
CREATE TABLE IF NOT EXISTS links_3 PARTITION OF links FOR VALUES IN (3)
VACUUM FULL edges
CREATE INDEX IF NOT EXISTS by_id ON links (id)
SELECT cqap_drop('passing', true)
TRUNCATE links_1
SELECT cqap_drop('passing', true); SELECT FROM cqap_build('passing', hops(2, 'links'), '64kB')
LOCK links; ALTER TABLE links DETACH PARTITION links_0; UPDATE links_0 SET dst = 9 - dst; ALTER TABLE links ATTACH PARTITION links_0 FOR VALUES IN (0)
DROP FUNCTION IF EXISTS passing
ANALYZE edges
SELECT cqap_fold('linked')
DROP TABLE IF EXISTS links_2
LOCK links; CREATE OR REPLACE FUNCTION wanted(int) RETURNS boolean LANGUAGE sql IMMUTABLE RETURN $1 <> 4
SELECT FROM cqap_refresh('linked')
CREATE TABLE IF NOT EXISTS links_2 PARTITION OF links FOR VALUES IN (2)
DROP INDEX IF EXISTS by_id
VACUUM FULL links_0
LOCK links; ALTER TABLE links_0 DISABLE TRIGGER ALL; ALTER TABLE links_1 DISABLE TRIGGER ALL; UPDATE links SET src = dst, dst = src; ALTER TABLE links_0 ENABLE TRIGGER ALL; ALTER TABLE links_1 ENABLE TRIGGER ALL
SELECT FROM cqap_refresh('linked')
ALTER TABLE links ALTER id TYPE int USING id + 0
ALTER TABLE edges ADD IF NOT EXISTS note text
DROP TABLE IF EXISTS links_3
LOCK links; CREATE OR REPLACE FUNCTION wanted(int) RETURNS boolean LANGUAGE sql IMMUTABLE RETURN $1 <> 3
SELECT FROM cqap_refresh('linked')
ALTER TABLE edges DROP IF EXISTS note
