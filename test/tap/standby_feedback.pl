# With hot_standby_feedback, no automatic refresh on the primary cancels a query on the standby.
use strict;
use warnings FATAL => 'all';

use Test::More;

use CqapServer;

my $primary = CqapServer->launch(
    'primary',
    init => [ allows_streaming => 1 ],
    settings => [
        'cqap.auto_refresh = on',
        'autovacuum = off',
        'hot_standby_feedback = on',
        'wal_receiver_status_interval = 1s',
        'max_standby_streaming_delay = 0' ]);
$primary->sql(q{CALL add_edges(500); SELECT FROM cqap_build('two_hops', hops(2))});
$primary->backup('base');
my $standby = bless PostgreSQL::Test::Cluster->new('standby'), 'CqapServer';
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->start;

my $generations = q{(SELECT count(*) FROM parts WHERE name ~ '_input$')};
my $refreshed = 'pending_changes = 0 FROM cqap_indexes';
my $log = $primary->sql(q{SELECT 'cqap_' || 'two_hops_cqap_query'::regproc::oid || '_log'});

# Returns a session on the standby that has made a request, and has no statement running.
sub open_reader {
    $primary->wait_for_catchup($standby);
    my $reader = $standby->session;
    $reader->sql('BEGIN; SELECT two_hops(1, 1)');
    return $reader;
}

subtest 'feedback through the WAL sender' => sub {
    $primary->await('backend_xmin IS NOT NULL FROM pg_stat_replication');
    $primary->sql('CALL add_edges(3000); SELECT two_hops(1, 1)');
    $primary->await("$generations = 1 AND $refreshed");
    my $reader = open_reader();

    $primary->sql("VACUUM $log");
    is($primary->sql("SELECT pg_relation_size('$log')"), 0, 'a vacuum truncates the emptied log');
    $primary->sql('CALL add_edges(3000); SELECT two_hops(1, 1)');
    $primary->await($refreshed);
    $primary->sql('SELECT pg_sleep(2)');    # for a report of the standby, and a look at it
    is($primary->sql("SELECT $generations"), 2, 'the old generation is kept');
    $primary->wait_for_catchup($standby);
    is($reader->sql('SELECT verdicts(); COMMIT'), 'index', 'the reader goes on');
    $primary->await("$generations = 1");
    is($primary->generation('two_hops'), 3, 'and then it is dropped');
    $reader->quit;
};

subtest 'a standby that disconnects' => sub {
    my $reader = open_reader();
    $primary->sql(q{SELECT FROM cqap_refresh('two_hops')});
    is($primary->sql("SELECT $generations"), 2, 'keeps a generation while it is there');
    $standby->stop('immediate');
    $primary->await("$generations = 1");
    is($primary->generation('two_hops'), 4, 'and none afterwards');
    $reader->quit;
    $standby->start;
};

subtest 'feedback through a slot' => sub {
    $primary->sql(q{SELECT pg_create_physical_replication_slot('standby')});
    $standby->append_conf('postgresql.conf', 'primary_slot_name = standby');
    $standby->restart;
    $primary->await('xmin IS NOT NULL FROM pg_replication_slots');
    my $reader = open_reader();

    $primary->sql(q{SELECT FROM cqap_refresh('two_hops')}) for 1 .. 3;
    $primary->sql('CALL add_edges(3000); SELECT two_hops(1, 1); SELECT pg_sleep(2.5)');
    is($primary->sql("SELECT $generations, pending_changes FROM cqap_indexes"),
        '4|3000', 'the worker stops refreshing when three old generations are kept');
    $primary->wait_for_catchup($standby);
    is($reader->sql('SELECT verdicts()'), 'index', 'the reader goes on');
    $reader->quit;
    $standby->stop;
    $primary->await("$generations = 1 AND $refreshed");
    is($primary->generation('two_hops'), 8, 'a standby that has gone holds nothing back');
};

done_testing();
