# The actions of a rule share one snapshot. Under READ COMMITTED the first may wait for another
# transaction and then replace its row, or refresh the index, though the snapshot does not see that
# transaction. The second action sees the first's work all the same.

setup
{
  CREATE EXTENSION cqap;
  CREATE TABLE edges (id int PRIMARY KEY, src int, dst int, note text);
  INSERT INTO edges VALUES (1, 1, 2), (2, 1, 3), (3, 3, 9), (4, 2, 9);
  SELECT state FROM cqap_build('paths',
    'SELECT count(*) FROM edges a JOIN edges b ON b.src = a.dst WHERE a.src = $1 AND b.dst = $2');
  CREATE VIEW look AS SELECT
    paths(1, 9) AS cqap,
    (SELECT count(*) FROM edges a JOIN edges b ON b.src = a.dst WHERE a.src = 1 AND b.dst = 9) AS sql,
    coalesce(cqap_explain('paths', 1, 9) ->> 'reason', 'index') AS path;
  CREATE TABLE seen AS TABLE look WITH NO DATA;
  CREATE TABLE jobs (action text);
  CREATE RULE run AS ON INSERT TO jobs DO INSTEAD (
    UPDATE edges SET dst = 4 WHERE id = 1 AND NEW.action = 'update';
    UPDATE edges SET note = 'seen' WHERE id = 1 AND NEW.action = 'annotate';
    DELETE FROM edges WHERE id = 1 AND NEW.action = 'delete';
    INSERT INTO edges SELECT 1, 1, 4 WHERE NEW.action = 'upsert' ON CONFLICT (id) DO UPDATE SET dst = 4;
    SELECT pg_advisory_xact_lock(1) WHERE NEW.action = 'refresh';
    SELECT FROM (SELECT cqap_refresh('paths') WHERE NEW.action = 'refresh') r;
    INSERT INTO seen TABLE look);
}

teardown
{
  DROP TABLE edges, jobs, seen CASCADE;
  DROP EXTENSION cqap;
}

session first
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; BEGIN; }
step move { DO $$ BEGIN PERFORM pg_advisory_xact_lock(1); UPDATE edges SET dst = 3 WHERE id = 1; END $$; }
step commit { COMMIT; }

session second
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; BEGIN; }
step update { INSERT INTO jobs VALUES ('update'); }
step annotate { INSERT INTO jobs VALUES ('annotate'); }
step delete { INSERT INTO jobs VALUES ('delete'); }
step upsert { INSERT INTO jobs VALUES ('upsert'); }
step refresh { INSERT INTO jobs VALUES ('refresh'); }
step look { TABLE seen UNION ALL TABLE look; }
teardown { COMMIT; }

permutation move update commit look
permutation move annotate commit look
permutation move delete commit look
permutation move upsert commit look
permutation move refresh commit look

# With nothing to wait for, the index answers.
permutation move commit update look
