# A superuser drops or renames a table of the index. No write is lost, before or after the refresh
# that makes a new one.

setup
{
  CREATE EXTENSION cqap;
  CREATE TABLE edges (src int, dst int);
  INSERT INTO edges VALUES (1, 2), (1, 3), (1, 4), (2, 9);
  SELECT state FROM cqap_build('middles',
    'SELECT DISTINCT a.dst FROM edges a JOIN edges b ON b.src = a.dst WHERE a.src = $1 AND b.dst = $2');
  CREATE VIEW look AS SELECT
    ARRAY(SELECT * FROM middles(1, 9) ORDER BY 1) AS cqap,
    ARRAY(SELECT DISTINCT a.dst FROM edges a JOIN edges b ON b.src = a.dst
          WHERE a.src = 1 AND b.dst = 9 ORDER BY 1) AS sql,
    coalesce(cqap_explain('middles', 1, 9) ->> 'reason', 'index') AS path;
  CREATE PROCEDURE run(command text) LANGUAGE plpgsql
  AS $$ BEGIN EXECUTE replace(command, '_N_', '_' || 'middles_cqap_query'::regproc::oid || '_'); END $$;
}

teardown
{
  DROP TABLE edges CASCADE;
  DROP PROCEDURE run;
  DROP EXTENSION cqap;
}

session admin
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step drop_state { CALL run('DROP TABLE cqap_N_state'); }
step hide_log { CALL run('ALTER TABLE cqap_N_log RENAME TO cqap_N_hidden'); }
step restore_log { CALL run('ALTER TABLE cqap_N_hidden RENAME TO cqap_N_log'); }
step a_begin { BEGIN; }
step refresh { DO $$ BEGIN PERFORM cqap_refresh('middles'); END $$; }
step a_commit { COMMIT; }
step look { TABLE look; }

session writer
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step w_begin { BEGIN; }
step write_3 { INSERT INTO edges VALUES (3, 9); }
step write_4 { INSERT INTO edges VALUES (4, 9); }
step w_commit { COMMIT; }

permutation drop_state write_3 refresh write_4 look
permutation hide_log write_3 restore_log look refresh write_4 look

# The writer's transaction overlaps the refresh, in either order.
permutation drop_state w_begin write_3 refresh w_commit look refresh write_4 look
permutation drop_state a_begin refresh write_3 a_commit look
