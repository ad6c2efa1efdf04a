# No lock keeps a function from being replaced while it filters rows for an index. Those rows must
# not be kept, or the index would be wrong once the old function was put back.

setup
{
  CREATE EXTENSION cqap;
  CREATE TABLE gate ();
  CREATE FUNCTION passes(int) RETURNS boolean IMMUTABLE LANGUAGE plpgsql
    AS 'BEGIN PERFORM FROM public.gate; RETURN true; END';
  CREATE PROCEDURE show_only(test text) LANGUAGE plpgsql AS $$
  BEGIN
    EXECUTE format('CREATE OR REPLACE FUNCTION public.shown(int) RETURNS boolean IMMUTABLE LANGUAGE sql AS %L',
                   'SELECT ' || test);
  END $$;
  CALL show_only('$1 < 10');
  CREATE TABLE edges (src int, dst int);
  INSERT INTO edges VALUES (1, 2), (2, 3), (2, 4);
  SELECT state FROM cqap_build('paths',
    'SELECT count(*) FROM edges a JOIN edges b ON b.src = a.dst
     WHERE a.src = $1 AND passes(a.dst) AND shown(b.dst)');
  CREATE VIEW look AS SELECT
    paths(1) AS cqap,
    (SELECT count(*) FROM edges a JOIN edges b ON b.src = a.dst WHERE a.src = 1 AND shown(b.dst)) AS sql,
    coalesce(cqap_explain('paths', 1) ->> 'reason', 'index') AS path;
  INSERT INTO edges VALUES (2, 5), (2, 6), (2, 7);
}

teardown
{
  SET client_min_messages = warning;
  DROP TABLE edges, gate CASCADE;
  DROP ROUTINE passes, shown, show_only;
  DROP EXTENSION cqap;
}

session owner
setup { SET cqap.auto_refresh = off; SET client_min_messages = warning; }
step o_ask { SELECT cqap_explain('paths', 1) ->> 'reason' AS reason; }
step o_fold { SELECT cqap_fold('paths'); }
step o_refresh { SELECT state FROM cqap_refresh('paths'); }
step o_look { TABLE look; }
step o_begin { BEGIN; SAVEPOINT attempt; }
step o_go_on { ROLLBACK TO attempt; INSERT INTO edges VALUES (2, 8); }
step o_commit { COMMIT; }

session migration
step m_close { BEGIN; LOCK TABLE gate; }
step m_replace { CALL show_only('false'); COMMIT; }
step m_restore { CALL show_only('$1 < 10'); }
step m_open { COMMIT; }

permutation m_close o_ask m_replace m_restore o_look
permutation m_close o_fold m_replace m_restore o_look
permutation m_close o_refresh m_replace m_restore o_look

# The new body stays inlined in the filter for the rest of the transaction in which the fold failed.
permutation o_look m_close o_begin o_fold m_replace m_restore o_go_on o_look o_commit o_look

# Merely waiting changes nothing.
permutation m_close o_ask m_open o_look
permutation m_close o_fold m_open o_look
permutation m_close o_refresh m_open o_look
