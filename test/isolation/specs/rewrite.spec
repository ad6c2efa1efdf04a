# A statement that the planner has given to an index keeps its isolation level, and its plan
# survives what other sessions do to the index.

setup
{
  CREATE EXTENSION cqap;
  CREATE TABLE edges (src int, dst int);
  INSERT INTO edges VALUES (1, 2), (7, 8), (8, 9);
  CREATE FUNCTION statement() RETURNS text LANGUAGE sql
  RETURN 'SELECT count(*) FROM edges a JOIN edges b ON b.src = a.dst WHERE a.src = $1 AND b.dst = $2';
  SELECT state FROM cqap_build('paths', statement());

  -- Runs the session's prepared statement, whose plan is kept, and says who answered.
  CREATE FUNCTION ask(src int, dst int, OUT paths bigint, OUT answered_by text) LANGUAGE plpgsql AS $$
  DECLARE
    request constant text := format('EXECUTE paths (%s, %s)', src, dst);
    plan jsonb;
  BEGIN
    IF NOT EXISTS (SELECT FROM pg_prepared_statements WHERE name = 'paths') THEN
      EXECUTE 'PREPARE paths AS ' || statement();
    END IF;
    EXECUTE request INTO paths;
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || request INTO plan;
    plan := plan -> 0 -> 'Plan';
    answered_by := coalesce(plan ->> 'Plain SQL Reason', plan ->> 'Index', 'SQL');
  END $$;
}

teardown
{
  DROP FUNCTION ask, statement;
  DROP TABLE edges CASCADE;
  DROP EXTENSION IF EXISTS cqap;
}

session one
setup
{
  LOAD 'cqap'; SET cqap.rewrite = on; SET cqap.auto_refresh = off;
  SET plan_cache_mode = force_generic_plan; SET client_min_messages = warning;
}
step a_rr { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step a_ser { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_ask { SELECT * FROM ask(3, 2); }
step a_insert { INSERT INTO edges VALUES (2, 3); }
step a_commit { COMMIT; }

session two
setup
{
  LOAD 'cqap'; SET cqap.rewrite = on; SET cqap.auto_refresh = off;
  SET plan_cache_mode = force_generic_plan; SET client_min_messages = warning;
}
step b_ser { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_ask { SELECT * FROM ask(1, 3); }
step b_insert { INSERT INTO edges VALUES (3, 1); }
step b_commit { COMMIT; }

session other
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step begin { BEGIN; }
step refresh { SELECT state FROM cqap_refresh('paths'); }
step drop { SELECT cqap_drop('paths'); }
step build { SELECT state FROM cqap_build('again', statement()); }
step drop_extension { DROP EXTENSION cqap CASCADE; }
step commit { COMMIT; }

# A write shows at once under READ COMMITTED, and after the transaction under REPEATABLE READ.
permutation a_ask b_insert a_ask
permutation a_rr a_ask b_insert a_ask refresh a_ask a_commit a_ask

# Each makes sure that its edge closes no cycle of three, and together they close one.
permutation a_ser b_ser a_ask b_ask a_insert b_insert a_commit b_commit
permutation a_ser b_ser a_insert b_insert a_ask b_ask a_commit b_commit

# A refresh keeps no statement waiting.
permutation a_ask b_insert begin refresh a_ask commit a_ask

# The kept plan outlives its index, and finds the next.
permutation a_ask b_insert drop a_ask build a_ask
permutation a_ask b_insert begin drop a_ask commit
permutation a_ask b_insert drop_extension a_ask
