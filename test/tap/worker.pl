# The background worker, with nothing in shared_preload_libraries.
use strict;
use warnings FATAL => 'all';

use Test::More;

use CqapServer;

my $server = CqapServer->launch('worker', settings => ['cqap.auto_refresh = on']);
$server->sql(
    q{CALL add_edges(2000);
      CREATE TABLE quiet AS TABLE edges;
      SELECT FROM cqap_build('two_hops', hops(2, 'gated'));
      SELECT FROM cqap_build('seldom', hops(2, 'quiet'))});
my $state = $server->sql(q{SELECT 'cqap_' || 'two_hops_cqap_query'::regproc::oid || '_state'});
my $gatekeeper = $server->session;

sub await_refresh {
    $server->await(
        q{pending_changes = 0 AND NOT EXISTS (TABLE workers)
          FROM cqap_indexes WHERE name = 'two_hops'});
    return;
}

# Has the worker start a refresh, and holds it up in the middle.
sub hold_worker {
    $gatekeeper->sql('SELECT pg_advisory_lock(1)');
    $server->sql('CALL add_edges(3000); SELECT two_hops(1, 1)');
    $server->await(q{EXISTS (SELECT FROM workers WHERE wait_event = 'PgSleep')});
    return;
}

sub release_worker {
    return $gatekeeper->sql('SELECT pg_advisory_unlock_all()');
}

subtest 'it starts when changes have piled up' => sub {
    $server->sql(
        q{INSERT INTO quiet SELECT * FROM edges LIMIT 500; SELECT seldom(1, 1);
          CALL add_edges(3000)});
    await_refresh();
    is($server->generation('two_hops'), 2, 'many changes bring one refresh');
    is($server->generation('seldom'), 1, 'a few bring none');
    is($server->sql(q{SELECT count(*) FROM pg_locks WHERE locktype = 'object'}),
        0, 'it leaves no lock behind');
    $server->indexes_answer('the indexes answer');
};

subtest 'there is one for an index' => sub {
    hold_worker();
    like(
        $server->sql('SELECT state, query FROM workers'),
        qr/^active\|\w+ing cqap index "two_hops"/,
        'pg_stat_activity shows it');
    my $first = $server->sql('SELECT pid FROM workers');

    # Each of these finds the refresh due. A second worker would then be launched before the one
    # for the other index is.
    $server->sql('SELECT two_hops(1, 1); CALL add_edges(10)') for 1 .. 4;
    $server->sql('INSERT INTO quiet SELECT * FROM edges LIMIT 3000');
    $server->await(q{pending_changes = 0 FROM cqap_indexes WHERE name = 'seldom'});
    is($server->sql(q{SELECT pid FROM workers WHERE query !~ 'seldom'}),
        $first, 'readers and writers go on, and start no second one');
    release_worker();
    $server->await('NOT EXISTS (TABLE workers)');
    is($server->generation('two_hops'), 3, 'it has refreshed once');
    is($server->sql(q{SELECT pending_changes FROM cqap_indexes WHERE name = 'two_hops'}),
        40, 'the changes made meanwhile are pending');
    $server->indexes_answer('and are in the answers');
};

subtest 'it drops an old generation once its reader has gone' => sub {
    my $generations = q{(SELECT count(*) FROM parts WHERE name ~ '_input$')};
    my $reader = $server->session;
    $reader->sql('BEGIN; SELECT two_hops(1, 1)');
    is($server->sql("SELECT FROM cqap_refresh('two_hops'); SELECT $generations"),
        3, 'the refresh leaves it');
    $reader->quit;
    $server->await("$generations = 2 AND NOT EXISTS (TABLE workers)");
    is($server->generation('two_hops'), 4, 'it is dropped without another refresh');
};

subtest 'it backs off after a failure' => sub {
    my $failure = "FROM $state WHERE failures > 0";
    my $ask = 'two_hops(1, 1) IS NOT NULL';
    $gatekeeper->sql('SELECT pg_advisory_lock(2)');
    $server->sql('CALL add_edges(3000); SELECT two_hops(1, 1)');
    $server->await("EXISTS (SELECT $failure)");
    ok(
        $server->log_contains(
            qr/automatic refresh of cqap index "two_hops" failed: the gate is shut/),
        'the failure is in the log');
    my $first = $server->sql("SELECT made_at $failure");
    $server->await("$ask AND failures = 2 $failure");
    is($server->sql("SELECT made_at >= '$first'::timestamptz + '5 s' $failure"),
        't', 'requests start no worker for five seconds');

    # Let most of the second pause go by at once.
    my $second = $server->sql(
        "UPDATE $state SET made_at = made_at - '8 s'::interval
         WHERE failures > 0 RETURNING made_at");
    release_worker();
    $server->await("$ask AND NOT EXISTS (SELECT $failure)");
    is(
        $server->sql(
            qq{SELECT built_at >= '$second'::timestamptz + '10 s'
               FROM cqap_indexes WHERE name = 'two_hops'}),
        't',
        'the next pause is twice as long, and then it succeeds');
    await_refresh();
    $server->indexes_answer('the indexes answer');
};

subtest 'it gives way to DDL' => sub {
    hold_worker();
    my $owner = $server->session;
    $owner->start('ALTER TABLE edges ADD note text');
    $server->await('EXISTS (SELECT FROM pg_locks WHERE NOT granted)');

    # The worker looks for waiters every 50 ms, and the rest of its build may take less.
    $gatekeeper->sql('SELECT pg_sleep(0.1)');
    release_worker();
    is(($owner->finish)[1], '', 'ALTER TABLE goes through');
    $owner->quit;
    $server->await('NOT EXISTS (TABLE workers)');
    ok($server->log_contains(qr/failed: another session is waiting for a lock/),
        'the refresh was given up');
    is($server->sql(q{SELECT pending_changes FROM cqap_indexes WHERE name = 'two_hops'}),
        0, 'and then done again, with no request to start it');
};

subtest 'cqap_indexes does not wait for DDL' => sub {
    my $owner = $server->session;
    $owner->sql('BEGIN; ALTER TABLE edges DROP note');
    is($server->sql(q{SET statement_timeout = '1min'; SELECT name, state, reason FROM cqap_indexes}),
        "two_hops|ready|\nseldom|ready|", 'on a source');
    $owner->sql(q{SELECT cqap_drop('seldom')});
    is($server->sql(q{SET statement_timeout = '1min'; SELECT name, state FROM cqap_indexes}),
        "two_hops|ready\nseldom|", 'nor on the index itself');
    $owner->sql('ROLLBACK');
    $owner->quit;
};

subtest 'it does not hold up a shutdown' => sub {
    my $before = $server->generation('two_hops');
    hold_worker();
    $server->restart;
    is($server->generation('two_hops'), $before, 'the old generation is left');
    $server->indexes_answer('which answers');
    await_refresh();
    is($server->generation('two_hops'), $before + 1, 'those requests start the worker again');
};

$gatekeeper->quit;

done_testing();
