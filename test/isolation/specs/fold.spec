# A fold blocks neither readers nor writers, and every snapshot sees each change exactly once.

setup
{
  CREATE EXTENSION cqap;
  CREATE TABLE edges (src int, dst int);
  INSERT INTO edges VALUES (1, 2), (1, 3), (1, 4), (1, 5), (2, 9), (3, 9);
  SELECT state FROM cqap_build('paths',
    'SELECT count(*) FROM edges a JOIN edges b ON b.src = a.dst WHERE a.src = $1 AND b.dst = $2');
  CREATE VIEW look AS SELECT
    paths(1, 9) AS cqap,
    (SELECT count(*) FROM edges a JOIN edges b ON b.src = a.dst WHERE a.src = 1 AND b.dst = 9) AS sql,
    coalesce(cqap_explain('paths', 1, 9) ->> 'reason', 'index') AS path;
  INSERT INTO edges VALUES (4, 9);
}

teardown
{
  DROP TABLE IF EXISTS edges CASCADE;
  DROP EXTENSION cqap;
}

session reader
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step r_rc { BEGIN ISOLATION LEVEL READ COMMITTED; }
step r_rr { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step r_snapshot { SELECT 1 AS snapshot; }
step r_look { TABLE look; }
step r_commit { COMMIT; }

session writer
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step w_begin { BEGIN; }
step w_insert { INSERT INTO edges VALUES (5, 9), (5, 9); }
step w_delete { DELETE FROM edges WHERE src = 4; }
step w_look { TABLE look; }
step w_commit { COMMIT; }
step w_rollback { ROLLBACK; }

session folder
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step f_rc { BEGIN ISOLATION LEVEL READ COMMITTED; }
step f_rr { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step f_snapshot { SELECT 1 AS snapshot; }
step f_fold { SELECT cqap_fold('paths'); }
step f_look { TABLE look; }
step f_commit { COMMIT; }
step f_rollback { ROLLBACK; }

session other
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step o_begin { BEGIN; }
step o_rr { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step o_fold { SELECT cqap_fold('paths'); }
step o_refresh { SELECT pending_changes FROM cqap_refresh('paths'); }
step o_truncate { TRUNCATE edges; }
step o_drop { DROP TABLE edges CASCADE; }
step o_drop_index { DROP VIEW look; SELECT cqap_drop('paths'); }
step o_commit { COMMIT; }
step o_parts { SELECT count(*) AS parts FROM pg_class WHERE relname ~ '^cqap_\d+_'; }

# Readers whose transactions are open across folds, whether or not they have made a request.
permutation r_rc r_look f_fold w_insert r_look f_fold w_delete r_look r_commit
permutation r_rr r_look f_fold w_insert f_fold r_look r_commit r_look
permutation r_rr r_snapshot w_insert f_fold r_look r_commit r_look
permutation f_fold r_rr r_snapshot w_delete f_fold w_insert f_fold r_look r_commit r_look

# A writer that is open across a fold keeps its changes in the log, and may undo a folded one.
permutation w_begin w_insert f_fold w_look w_delete w_look r_look w_commit r_look f_fold r_look
permutation w_begin w_insert w_look f_fold w_rollback w_look f_fold

# Writers and readers go on while a fold is open.
permutation f_rc f_fold w_insert r_look f_look f_commit r_look f_fold r_look
permutation f_rc f_fold f_look w_delete f_rollback f_look o_fold f_look

# A fold takes in a change that is newer than its transaction's snapshot.
permutation f_rr f_snapshot w_insert f_fold f_look f_commit f_look

# Folds and refreshes run one after the other, and readers and writers do not queue behind them.
permutation f_rc f_fold o_rr o_fold w_insert r_look f_commit o_commit r_look
permutation f_rc f_fold o_refresh w_insert r_look f_commit r_look
permutation o_begin o_refresh f_fold w_insert r_look o_commit r_look

# A refresh leaves the layers to a reader that is using them.
permutation f_fold r_rr r_look w_insert o_refresh r_look r_commit r_look

# A fold keeps the marker of a TRUNCATE that it waited for.
permutation o_begin o_truncate f_fold o_commit r_look

# A drop waits for a fold and takes its layers, and a fold that waits for a drop fails cleanly.
permutation f_rc f_fold o_drop f_commit o_parts
permutation o_begin o_drop_index f_fold o_commit o_parts
