# Requests lock no partition, and an empty one can be added without a refresh.

setup
{
  CREATE EXTENSION cqap;
  CREATE TABLE edges (src int, dst int, note text) PARTITION BY RANGE (src);
  CREATE TABLE low PARTITION OF edges FOR VALUES FROM (0) TO (3);
  CREATE TABLE middle PARTITION OF edges FOR VALUES FROM (3) TO (6);
  CREATE TABLE high (LIKE edges);
  CREATE TABLE top (LIKE edges);
  CREATE TABLE decisions (found int[]);
  INSERT INTO edges VALUES (1, 2), (1, 3), (1, 4), (1, 6), (2, 9), (3, 9);
  SELECT state FROM cqap_build('middles', 'SELECT DISTINCT a.dst FROM edges a
    JOIN edges b ON b.src = a.dst WHERE a.src = $1 AND b.dst = $2');
  CREATE VIEW ask AS SELECT
    ARRAY(SELECT * FROM middles(1, 9) ORDER BY 1) AS cqap,
    coalesce(cqap_explain('middles', 1, 9) ->> 'reason', 'index') AS path;
  CREATE VIEW look AS SELECT *,
    ARRAY(SELECT DISTINCT a.dst FROM edges a JOIN edges b ON b.src = a.dst
          WHERE a.src = 1 AND b.dst = 9 ORDER BY 1) AS sql
  FROM ask;
}

teardown
{
  DROP TABLE edges, high, top, decisions CASCADE;
  DROP EXTENSION cqap;
}

session reader
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step r_rr { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step r_ser { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step r_ask { TABLE ask; }
step r_look { TABLE look; }
step r_decide { INSERT INTO decisions VALUES (NULL); }
step r_commit { COMMIT; }

session owner
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step o_begin { BEGIN; }
step attach_high { ALTER TABLE edges ATTACH PARTITION high FOR VALUES FROM (6) TO (9); }
step attach_top { ALTER TABLE edges ATTACH PARTITION top FOR VALUES FROM (9) TO (12); }
step truncate { TRUNCATE middle; }
step o_commit { COMMIT; }

session writer
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step w_begin { BEGIN; }
step w_ser { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM decisions; }
step w_high { INSERT INTO high VALUES (6, 9); }
step w_middle { INSERT INTO middle VALUES (4, 9); }
step w_annotate { UPDATE middle SET note = 'seen'; }
step w_refresh { SELECT state FROM cqap_refresh('middles'); }
step w_commit { COMMIT; }

# A snapshot from before the new partition is answered by plain SQL, and later ones by the index.
permutation r_rr r_look attach_high w_high r_look r_commit r_look attach_top r_look

# A refresh waits for the command, and a command does not wait for a refresh.
permutation o_begin attach_high w_refresh o_commit w_high r_look
permutation w_begin w_refresh attach_high w_commit w_high r_look

# TRUNCATE of a partition does not wait for a request, nor a request for it.
permutation r_rr r_ask o_begin truncate r_ask o_commit r_look r_commit

# A write to a partition conflicts with a serializable request, whether it is logged or not.
permutation r_ser r_ask w_ser w_middle r_decide w_commit r_commit
permutation r_ser r_ask w_ser w_annotate r_decide w_commit r_commit
