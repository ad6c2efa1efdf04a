# A command that drops an index waits for the writers of its sources, and deadlocks with none.
# LOCK TABLE stands for a statement that has begun, and has yet to write its first row.

setup
{
  CREATE EXTENSION cqap;
  CREATE ROLE regress_cqap_owner SUPERUSER;
  CREATE ROLE regress_cqap_stranger;
  CREATE SCHEMA app;
  GRANT USAGE ON SCHEMA app TO PUBLIC;
  CREATE TABLE a (x int, y int) PARTITION BY LIST (x);
  CREATE TABLE a_all PARTITION OF a DEFAULT;
  CREATE TABLE b (y int, z int);
  CREATE TABLE app.c (z int);
  CREATE FUNCTION wanted(int) RETURNS boolean IMMUTABLE RETURN $1 > 0;
  CREATE VIEW chosen AS SELECT y, z FROM b WHERE wanted(y);
  SET ROLE regress_cqap_owner;
  SELECT state FROM cqap_build('linked',
    'SELECT DISTINCT z FROM a JOIN chosen USING (y) JOIN app.c USING (z) WHERE x = $1');
  RESET ROLE;
}

teardown
{
  SET client_min_messages = warning;
  DROP TABLE IF EXISTS a, b CASCADE;
  DROP SCHEMA IF EXISTS app CASCADE;
  DROP FUNCTION IF EXISTS wanted;
  DROP EXTENSION cqap;
  DROP ROLE regress_cqap_owner, regress_cqap_stranger;
}

session writer
setup { SET cqap.auto_refresh = off; BEGIN; }
step begin_a { LOCK TABLE a_all IN ROW EXCLUSIVE MODE; }
step begin_parent { LOCK TABLE ONLY a IN ROW EXCLUSIVE MODE; }
step begin_b { LOCK TABLE b IN ROW EXCLUSIVE MODE; }
step write { INSERT INTO a VALUES (1, 2); INSERT INTO b VALUES (2, 3); COMMIT; }

session owner
setup { SET client_min_messages = warning; }
step drop_index { SELECT cqap_drop('linked'); }
step drop_function { DROP FUNCTION linked; }
step drop_table { DROP TABLE b CASCADE; }
step drop_parent { DROP TABLE a CASCADE; }
step drop_column { ALTER TABLE app.c DROP z CASCADE; }
step drop_view { DROP VIEW chosen CASCADE; }
step drop_filter { DROP FUNCTION wanted CASCADE; }
step drop_schema { DROP SCHEMA app CASCADE; }
step drop_owned { DROP OWNED BY regress_cqap_owner; }
step indexes { SELECT count(*) FROM cqap_indexes; }

session stranger
setup { SET ROLE regress_cqap_stranger; }
step try_drop { DROP TABLE app.c CASCADE; }
step try_drop_column { ALTER TABLE app.c DROP z CASCADE; }
teardown { RESET ROLE; }

# In whichever order the writer takes the sources
permutation begin_a drop_index write indexes
permutation begin_b drop_index write indexes
permutation begin_a drop_function write indexes
permutation begin_b drop_function write indexes

# By whichever way the drop reaches the index
permutation begin_a drop_table write indexes
permutation begin_parent drop_parent write indexes
permutation begin_a drop_column write indexes
permutation begin_a drop_view write indexes
permutation begin_a drop_filter write indexes
permutation begin_a drop_schema write indexes
permutation begin_a drop_owned write indexes

# A role that may not drop takes no lock by trying
permutation begin_a try_drop try_drop_column write indexes
