# Workers take few of the server's slots, hold none just to wait, and do nothing that is useless or
# unwanted.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;

use CqapServer;

my $server = CqapServer->launch('queue',
    settings => [ 'cqap.auto_refresh = on', 'max_prepared_transactions = 2', 'autovacuum = off' ]);
$server->sql('CALL add_edges(1200)');

my $no_workers = 'NOT EXISTS (TABLE workers)';
my $all_fresh = q{(SELECT bool_and(state = 'ready' AND pending_changes = 0) FROM cqap_indexes)};
my $generations = q{(SELECT count(*) FROM parts WHERE name ~ '_input$')};

sub build_targets {
    my ($name, $source, $database) = @_;
    return $server->sql(
        "SELECT FROM cqap_build('$name', 'SELECT DISTINCT dst FROM $source WHERE src = \$1')",
        $database);
}

sub drop_indexes {
    return $server->sql('SELECT cqap_drop(name) FROM cqap_indexes; DELETE FROM edges WHERE id > 1200');
}

sub copy_database {
    my ($name) = @_;
    return $server->sql("CREATE DATABASE $name TEMPLATE postgres", 'template1');
}

subtest 'eight indexes with an open reader' => sub {
    build_targets("targets$_", 'gated') for 1 .. 8;
    my $reader = $server->session;
    $reader->sql('BEGIN;' . join ';', map { "SELECT count(*) FROM targets$_(1)" } 1 .. 8);
    my $gatekeeper = $server->session;
    $gatekeeper->sql('SELECT pg_advisory_lock(1)');
    $server->sql('CALL add_edges(3000)');
    $server->await(q{count(*) = 2 FROM workers WHERE wait_event = 'PgSleep'});
    is($server->sql('SELECT pg_sleep(0.3); SELECT count(*) FROM workers'),
        "\n2", 'take a quarter of the slots');
    $gatekeeper->quit;
    $server->await("$all_fresh AND $no_workers");
    is($server->sql("SELECT $generations"),
        16, 'each gets its turn, and no worker stays to wait for the reader');
    $reader->sql('ROLLBACK');
    $server->await("$generations = 8 AND $no_workers");
    is($server->generation('targets8'), 2, 'whose end has the old generations dropped');
    $reader->quit;
    drop_indexes();
};

subtest 'more databases than workers' => sub {
    build_targets('targets', 'gated');
    my @databases = map { "copy$_" } 1 .. 3;
    copy_database($_) for @databases;
    $server->sql('CALL add_edges(3000)', $_) for @databases;
    $server->await("$all_fresh AND $generations = 1", $_) for @databases;
    is($server->sql(q{SELECT count(*) FROM parts WHERE name ~ '_1_input$'}, $_), 0, "$_ gets its turn")
      for @databases;
};

subtest 'a worker in the middle of a function' => sub {
    my $in_gate = q{EXISTS (SELECT FROM workers WHERE wait_event = 'PgSleep')};
    $server->sql(
        q{CREATE OR REPLACE FUNCTION gate(id int) RETURNS boolean LANGUAGE sql IMMUTABLE
          AS 'SELECT count(pg_sleep(600)) = 0 FROM public.workers WHERE pid = pg_backend_pid()';
          SELECT count(*) FROM cqap_explain('targets', 1)}, 'copy1');
    $server->await($in_gate);
    my $first = $server->sql('SELECT pid FROM workers');
    is($server->psql('postgres', 'CREATE DATABASE copy4 TEMPLATE copy1'),
        0, 'gives way to CREATE DATABASE');
    $server->await("$in_gate AND $first NOT IN (SELECT pid FROM workers)");
    is($server->psql('postgres', 'DROP DATABASE copy1'), 0, 'comes back, and gives way to DROP');
};

subtest 'a writer that logs nothing and stays open' => sub {
    my $writer = $server->session;
    $server->sql('SET cqap.auto_refresh = off; TRUNCATE edges; CALL add_edges(1200)');
    $writer->sql('BEGIN; CALL add_edges(1)');
    $server->sql('SELECT count(*) FROM targets(1)');
    $server->await(q{EXISTS (SELECT FROM workers WHERE query ~ 'targets' AND state = 'active')});
    $server->await("EXISTS (SELECT FROM targets(1)) AND $no_workers");
    is($server->generation('targets'), 1, 'brings no build, nor a worker for each request');
    $writer->sql('ROLLBACK');
    $server->await("$all_fresh AND $no_workers");
    is($server->generation('targets'), 2, 'and one build once it has ended');
    $writer->quit;
};

subtest 'a prepared transaction' => sub {
    $server->sql(q{BEGIN; CALL add_edges(8000); PREPARE TRANSACTION 'rows'});
    $server->await(q{EXISTS (SELECT FROM workers WHERE query ~ 'targets' AND state = 'idle')});
    $server->sql(q{COMMIT PREPARED 'rows'});
    $server->await("$all_fresh AND $no_workers");
    is($server->generation('targets'), 3, 'that commits after the worker has looked brings a refresh');
    $server->sql(
        q{BEGIN; SELECT FROM cqap_refresh('targets'); PREPARE TRANSACTION 'refresh';
          COMMIT PREPARED 'refresh'});
    $server->await("$generations = 1 AND $no_workers");
    is($server->generation('targets'), 4, 'one that refreshes has its old generation dropped');
};

subtest 'a request on a restored index' => sub {
    my $dump = $server->basedir . '/dump.sql';
    $server->sql('CREATE ROLE reader; GRANT SELECT ON edges, gated TO reader');
    $server->run_log([ 'pg_dump', '-f', $dump, 'postgres' ]);
    for my $database (qw(denied read_only)) {
        $server->sql("CREATE DATABASE $database");
        $server->sql(slurp_file($dump), $database);
    }
    my $tables = q{SELECT count(*) FROM pg_class WHERE relname ~ '^cqap_\d+_'};

    $server->sql(
        q{ALTER FUNCTION targets OWNER TO reader; ALTER FUNCTION targets_cqap_query OWNER TO reader;
          SET ROLE reader; SELECT count(*) FROM targets(1)}, 'denied');
    $server->wait_for_log(qr/automatic refresh of cqap index "targets" failed: permission denied/);
    $server->await($no_workers);
    is($server->sql($tables, 'denied'), 0, 'creates nothing if its owner may not build');

    $server->sql('ALTER DATABASE read_only SET default_transaction_read_only = on');
    $server->sql('SELECT count(*) FROM targets(1)', 'read_only');
    $server->await('EXISTS (TABLE workers)');
    $server->await($no_workers);
    is($server->sql($tables, 'read_only'), 0, 'nor in a read-only database');
};

done_testing();
