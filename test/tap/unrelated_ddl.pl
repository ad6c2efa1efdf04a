# Each temporary table invalidates what every connection has read about its indexes. A stream of them
# must not send an unchanged statement to plain SQL.
use strict;
use warnings FATAL => 'all';

use Test::More;

use CqapServer;

my $server = CqapServer->launch('main',
    settings => [ q{session_preload_libraries = 'cqap'}, 'cqap.rewrite = on' ]);
$server->sql('CALL add_edges(2000); ANALYZE edges');
$server->build_indexes;
$server->sql(
    <<'END');
CREATE SEQUENCE tables_made;

CREATE PROCEDURE make_tables() LANGUAGE plpgsql AS $$
BEGIN
  LOOP
    CREATE TEMP TABLE passing () ON COMMIT DROP;
    PERFORM nextval('tables_made');
    COMMIT;
  END LOOP;
END $$;

-- Sends the statement until that many tables have been made, and says who answered.
CREATE FUNCTION answerers(statement text, tables int) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
  last constant bigint := (SELECT last_value FROM tables_made) + tables;
  plan jsonb;
BEGIN
  WHILE (SELECT last_value FROM tables_made) < last LOOP
    EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON) ' || statement INTO plan;
    plan := jsonb_path_query_first(plan, 'strict $.** ? (@."Custom Plan Provider" == "cqap")');
    RETURN NEXT coalesce(plan ->> 'Plain SQL Reason', plan ->> 'Index', 'no index');
  END LOOP;
END $$;
END

my $maker = $server->session;
$maker->start('CALL make_tables()');
$server->await('is_called FROM tables_made');

my $statement = $server->sql('SELECT between_in()');
my $literal = $statement =~ s/\$(\d)/$1/gr;
is($server->sql("SELECT DISTINCT answerers('$literal', 2000)"),
    'middles', 'the index serves a statement that is planned each time');
is( $server->sql(
        "SET plan_cache_mode = force_generic_plan; PREPARE kept AS $statement;
         SELECT DISTINCT answerers('EXECUTE kept (1, 2)', 2000)"),
    'middles',
    'and one whose plan is kept');

$server->sql('SELECT pg_cancel_backend(' . $maker->pid . ')');
like(($maker->finish)[1], qr/57014/, 'tables were being made all the while');
$maker->quit;

done_testing();
