-- A request made in the middle of a write is right, and uses the index whenever the log is complete.
\set ECHO none
\i sql/include/index_setup.sql
\set ECHO all

CREATE TABLE nodes (id int PRIMARY KEY);
INSERT INTO nodes SELECT generate_series(0, 9);
SELECT state FROM cqap_build('middles', middles_in('edges'));
CREATE FUNCTION tell(place text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  RAISE NOTICE '%: %', place, verdict('middles', middles_in('edges'));
  RETURN true;
END $$;
CREATE FUNCTION look() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM tell(TG_NAME);
  RETURN NEW;
END $$;

-- TRUNCATE, seen from triggers that fire before the index's own and after it
BEGIN;
CREATE TRIGGER before BEFORE TRUNCATE ON edges EXECUTE FUNCTION look();
CREATE TRIGGER a_after AFTER TRUNCATE ON edges WHEN (tell('when')) EXECUTE FUNCTION look();
CREATE TRIGGER z_after AFTER TRUNCATE ON edges EXECUTE FUNCTION look();
CREATE TRIGGER other_table AFTER TRUNCATE ON nodes EXECUTE FUNCTION look();
TRUNCATE nodes, edges;
-- A second TRUNCATE in a transaction empties the table in place
INSERT INTO edges VALUES (1, 2), (2, 3);
SELECT state FROM cqap_refresh('middles');
TRUNCATE edges;
ROLLBACK;

-- The index answers as soon as its own trigger has fired for the last row
BEGIN;
CREATE TRIGGER a_row AFTER INSERT ON edges FOR EACH ROW WHEN (tell('when')) EXECUTE FUNCTION look();
CREATE TRIGGER z_row AFTER INSERT ON edges FOR EACH ROW EXECUTE FUNCTION look();
CREATE TRIGGER a_statement AFTER INSERT ON edges EXECUTE FUNCTION look();
INSERT INTO edges VALUES (8, 1), (1, 9);
ROLLBACK;

-- A deferred check of the source does not keep the index from answering, wherever the request is
ALTER TABLE edges ADD FOREIGN KEY (src) REFERENCES nodes ON DELETE CASCADE DEFERRABLE INITIALLY DEFERRED;
CREATE TABLE results (id int REFERENCES nodes, reason text);
BEGIN;
CREATE TRIGGER before_row BEFORE INSERT ON edges FOR EACH ROW EXECUTE FUNCTION look();
CREATE CONSTRAINT TRIGGER deferred AFTER INSERT ON edges INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION look();
INSERT INTO edges VALUES (8, 1);
INSERT INTO edges VALUES (1, 9);
SELECT verdict('middles');
INSERT INTO results SELECT src, cqap_explain('middles', src, dst) ->> 'reason' FROM edges;
SELECT count(*), count(reason) AS by_sql FROM results;
SELECT state FROM cqap_refresh('middles');
SET CONSTRAINTS ALL IMMEDIATE;
ROLLBACK;

-- A cascade leaves its events to the outer statement, and has closed the source by then
BEGIN;
CREATE TRIGGER z_row AFTER DELETE ON nodes FOR EACH ROW EXECUTE FUNCTION look();
DELETE FROM nodes WHERE id = 1;
SELECT verdict('middles');
ROLLBACK;

-- Neither rows that were rolled back, logged or not, nor rows older than the index count as missing
BEGIN;
SELECT cqap_drop('middles');
DELETE FROM edges WHERE src = 2;
SET CONSTRAINTS ALL IMMEDIATE;
SELECT state FROM cqap_build('middles', middles_in('edges'));
SAVEPOINT s;
DELETE FROM edges WHERE src = 3;
ROLLBACK TO s;
INSERT INTO edges SELECT 1, 1 / i FROM generate_series(2, 0, -1) i;
ROLLBACK TO s;
SELECT verdict('middles') FROM edges LIMIT 1;
CREATE TRIGGER z_row AFTER INSERT ON edges FOR EACH ROW EXECUTE FUNCTION look();
INSERT INTO edges VALUES (8, 1);
ROLLBACK;

-- Without track_counts, the index answers only between statements on the source
BEGIN;
SET LOCAL track_counts = off;
CREATE TRIGGER a_row AFTER INSERT ON edges FOR EACH ROW EXECUTE FUNCTION look();
INSERT INTO edges VALUES (8, 1);
SELECT verdict('middles');
SET LOCAL track_counts = on;
INSERT INTO edges VALUES (1, 9);
ROLLBACK;

\set ECHO none
\i sql/include/index_teardown.sql
