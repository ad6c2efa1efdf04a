# Under SERIALIZABLE, a request conflicts with writers as its query would.
#
# Each transaction makes sure that no path of two hops leads back before it adds an edge. Together
# the two edges close a cycle of three, so one of them must fail. Neither reads the table itself.

setup
{
  CREATE EXTENSION cqap;
  CREATE TABLE edges (src int, dst int);
  INSERT INTO edges VALUES (1, 2), (7, 8);
  SELECT state FROM cqap_build('two_hops',
    'SELECT EXISTS (SELECT FROM edges a JOIN edges b ON b.src = a.dst WHERE a.src = $1 AND b.dst = $2)');
  CREATE FUNCTION ask(a int, b int, OUT found boolean, OUT path text) LANGUAGE sql STABLE
  AS $$ SELECT two_hops(a, b), coalesce(cqap_explain('two_hops', a, b) ->> 'reason', 'index') $$;
}

teardown
{
  DROP FUNCTION ask;
  DROP TABLE edges CASCADE;
  DROP EXTENSION cqap;
}

session one
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step a_rr { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step a_ser { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_snapshot { SELECT 1 AS snapshot; }
step a_ask { SELECT * FROM ask(3, 2); }
step a_insert { INSERT INTO edges VALUES (2, 3); }
step a_commit { COMMIT; }

session two
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step b_rr { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step b_ser { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_ask { SELECT * FROM ask(1, 3); }
step b_insert { INSERT INTO edges VALUES (3, 1); }
step b_commit { COMMIT; }

session other
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step refresh { SELECT state FROM cqap_refresh('two_hops'); }
step fold { SELECT cqap_fold('two_hops'); }
step cycles { SELECT count(*) AS cycles FROM edges WHERE src = 1 AND two_hops(dst, src); }

session holder
setup { SET cqap.auto_refresh = off; }
step hold { BEGIN; SELECT * FROM ask(7, 7); }
step release { COMMIT; }

# REPEATABLE READ lets the anomaly through.
permutation a_rr b_rr a_ask b_ask a_insert b_insert a_commit b_commit cycles

# Both ask first.
permutation a_ser b_ser a_ask b_ask a_insert b_insert a_commit b_commit cycles

# One asks after the other has written, or has even committed.
permutation a_ser b_ser b_ask b_insert a_ask a_insert b_commit a_commit cycles
permutation a_ser b_ser a_snapshot b_ask b_insert b_commit a_ask a_insert a_commit cycles

# Both write first, so the only sign of a conflict is the other's invisible row in the log.
permutation a_ser b_ser a_insert b_insert a_ask b_ask a_commit b_commit cycles

# A refresh comes between.
permutation a_ser b_ser a_ask b_ask refresh a_insert b_insert a_commit b_commit cycles
permutation a_ser b_ser b_ask b_insert refresh a_ask a_insert b_commit a_commit cycles

# It deletes that row of the log. The generation that the snapshot sees is dropped, or is held.
permutation b_ser b_ask a_ser a_snapshot b_insert b_commit refresh a_ask a_insert a_commit cycles
permutation hold b_ser b_ask a_ser a_snapshot b_insert b_commit refresh a_ask a_insert a_commit release cycles

# No conflict is raised between transactions that only write, or that run one after the other.
permutation a_ser b_ser a_insert b_insert a_commit b_commit cycles
permutation a_ser a_ask a_insert a_commit b_ser b_ask b_commit cycles

# The other's change has been folded by the time that one asks.
permutation a_ser b_ser a_snapshot b_ask b_insert b_commit fold a_ask a_insert a_commit cycles
