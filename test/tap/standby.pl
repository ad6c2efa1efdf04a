# A streaming replica answers from the index, and writes nothing.
use strict;
use warnings FATAL => 'all';

use Test::More;

use CqapServer;

my $primary = CqapServer->launch(
    'primary',
    init => [ allows_streaming => 1 ],
    settings => [ 'wal_log_hints = off', 'max_standby_streaming_delay = -1', 'autovacuum = off' ]);
$primary->sql(q{CALL add_edges(3000); SELECT FROM cqap_build('two_hops', hops(2))});
$primary->backup('base');

my $standby = bless PostgreSQL::Test::Cluster->new('standby'), 'CqapServer';
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->append_conf('postgresql.conf', 'cqap.auto_refresh = on');
$standby->start;

# It keeps what it has read of the index from one request to the next.
my $reader = $standby->session;

sub verdicts_after {
    my ($statements) = @_;
    $primary->sql($statements);
    $primary->wait_for_catchup($standby);
    return $reader->sql('SELECT verdicts()');
}

is($reader->sql('SELECT verdicts()'), 'index', 'an index from the base backup answers');
$primary->build_indexes;
is(verdicts_after('SELECT'), 'index', 'so do indexes that came in the stream');
is($reader->sql(q{SELECT cqap_explain('three_hops', 0, 0) ->> 'path'}),
    'stored', 'from their stored views');
$standby->indexes_are_sound('which are sound');
is(verdicts_after('CALL change_edges()'), 'index', 'they follow writes');

subtest 'a transaction whose rows arrive before its commit' => sub {
    my $writer = $primary->session;
    $writer->sql(
        'BEGIN; CALL change_edges(); SAVEPOINT s; DELETE FROM edges WHERE src = 200; RELEASE s');
    is(verdicts_after('SELECT pg_switch_wal()'), 'index', 'is not seen while it is open');
    $writer->sql('COMMIT');
    is(verdicts_after('SELECT'), 'index', 'and is seen once it commits');
    $writer->quit;
};

subtest 'a refresh on the primary' => sub {
    my $refresher = $primary->session;
    $refresher->sql(q{BEGIN; SELECT FROM cqap_refresh('middles')});
    is(verdicts_after('CALL change_edges(); SELECT pg_switch_wal()'),
        'index', 'does not block the replica');
    $refresher->sql('COMMIT');
    is(verdicts_after('CALL change_edges()'), 'index', 'which switches to the new generation');
    is(verdicts_after('VACUUM; CALL change_edges()'), 'index',
        'also when the log reuses its pages');

    $reader->sql('BEGIN; SELECT verdicts()');
    # The refresh vacuums the log. With newer rows there, replay would stop short of the drop.
    $refresher->sql(q{SELECT FROM cqap_refresh('middles'); CALL change_edges()});
    $standby->await(
        q{EXISTS (SELECT FROM pg_stat_activity
                  WHERE backend_type = 'startup' AND wait_event_type = 'Lock')});
    is($reader->sql('SELECT verdicts()'), 'index', 'an open reader keeps the old generation');
    $reader->sql('COMMIT');
    is(verdicts_after('SELECT'), 'index', 'and then moves on');
    $refresher->quit;
};

like(
    verdicts_after(
        'CREATE TEMP TABLE kept AS TABLE edges; TRUNCATE edges;
         INSERT INTO edges SELECT id, dst, src FROM kept'),
    qr/^sql: a source was truncated[^;]*$/,
    'after TRUNCATE plain SQL answers');
like($reader->messages($_), qr/ERROR:  25006/, "$_ is refused")
  for q{SELECT cqap_refresh('middles')}, q{SELECT cqap_drop('middles')},
  q{SELECT cqap_build('other', hops(2))};

$primary->stop;
$standby->promote;
$standby->await(q{verdicts() = 'index'});
is($reader->sql('CALL change_edges(); SELECT verdicts()'),
    'index', 'once promoted, the replica refreshes by itself and logs its own writes');
$reader->quit;

done_testing();
