# A logical subscriber keeps its own indexes right, and a publisher's indexes stop no subscription
# and fail no write, under any kind of publication.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;

use CqapServer;

my $publisher = CqapServer->launch(
    'publisher',
    init => [ allows_streaming => 'logical' ],
    settings => [ 'logical_decoding_work_mem = 64kB', 'max_prepared_transactions = 1' ]);
my $subscriber = CqapServer->launch(
    'subscriber',
    settings => [
        'wal_retrieve_retry_interval = 20ms',
        'max_worker_processes = 16',
        'max_prepared_transactions = 1' ]);
$publisher->sql('CALL add_edges(1500)');
$subscriber->build_indexes;

sub subscribe {
    my ($publication, $options) = @_;
    $publisher->sql("CREATE PUBLICATION changes $publication");
    my $connection = $publisher->connstr('postgres');
    $subscriber->sql(
        "DELETE FROM edges;
         CREATE SUBSCRIPTION changes CONNECTION \$\$$connection\$\$ PUBLICATION changes WITH ($options)"
    );
    $subscriber->wait_for_subscription_sync($publisher, 'changes');
    return;
}

sub unsubscribe {
    $subscriber->sql('DROP SUBSCRIPTION changes');
    $publisher->sql('DROP PUBLICATION changes');
    return;
}

sub is_replicated {
    my ($filter, $name) = @_;
    my $rows = 'SELECT count(*), sum(hashtext(edges::text)) FROM edges';
    $publisher->wait_for_catchup('changes');
    return is($subscriber->sql($rows), $publisher->sql("$rows WHERE $filter"), $name);
}

# Does everything on the publisher that writes to an index's tables.
sub exercise {
    my ($filter) = @_;
    $subscriber->indexes_answer("the subscriber's indexes follow the first copy");
    $publisher->sql(
        q{SELECT FROM cqap_build('passing', hops(2));
          CALL change_edges();
          SELECT cqap_fold('middles');
          SELECT FROM cqap_refresh('middles');
          BEGIN; CALL add_edges(700); CALL change_edges(); PREPARE TRANSACTION 'large';
          COMMIT PREPARED 'large';
          SELECT FROM cqap_refresh('passing');
          VACUUM;
          SELECT cqap_drop('passing');
          CALL change_edges()});
    is_replicated($filter, 'the subscription runs through builds, writes, folds, refreshes and drops');
    $publisher->indexes_answer("the publisher's indexes answer");
    $subscriber->indexes_answer("the subscriber's follow the rows that it applies");
    return;
}

subtest 'FOR ALL TABLES, with the subscription made first' => sub {
    subscribe('FOR ALL TABLES', 'streaming = on');
    $publisher->build_indexes;
    exercise('true');

    # TRUNCATE leaves a marker, and a changed row of this size goes into the log's TOAST table.
    $_->sql('CREATE TABLE words (a text, b text)') for $publisher, $subscriber;
    $publisher->sql(
        q{SELECT FROM cqap_build('paired', 'SELECT EXISTS (SELECT FROM words WHERE a = $1 AND b = $2)');
          INSERT INTO words SELECT string_agg(md5(i::text), ''), 'b' FROM generate_series(1, 1000) i;
          SELECT FROM cqap_refresh('paired');
          TRUNCATE words;
          SELECT FROM cqap_refresh('paired');
          DROP TABLE words CASCADE;
          CALL change_edges()});
    is_replicated('true', 'and through markers and large values');
    unsubscribe();
};

subtest 'FOR ALL TABLES, with the indexes made first' => sub {
    my $owner = $publisher->session;
    my $warning = qr/WARNING.*a publication FOR ALL TABLES includes the tables/;
    like($owner->messages('BEGIN; CREATE PUBLICATION everything FOR ALL TABLES'),
        $warning, 'the publication warns');
    like($owner->messages(q{SELECT FROM cqap_build('later', hops(2)); ROLLBACK}),
        $warning, 'as does a later build');
    is($owner->messages('BEGIN; CREATE PUBLICATION one FOR TABLE edges; ROLLBACK'),
        '', 'another kind does not');
    $owner->quit;
};

for my $case (
    [ 'FOR TABLES IN SCHEMA public', 'two_phase = on', 'true' ],
    [ 'FOR TABLE edges', 'binary = on', 'true' ],
    [ 'FOR TABLE edges (id, src, dst) WHERE (id % 3 > 0)', 'streaming = on', 'id % 3 > 0' ])
{
    my ($publication, $options, $filter) = @{$case};
    subtest "$publication, with the indexes made first" => sub {
        subscribe($publication, $options);
        exercise($filter);
        unsubscribe();
    };
}

subtest "the subscriber's worker" => sub {
    $subscriber->sql('ALTER SYSTEM SET cqap.auto_refresh = on; SELECT pg_reload_conf()');
    subscribe('FOR TABLE edges', 'enabled');
    $publisher->sql('TRUNCATE edges; CALL add_edges(1000)');
    is_replicated('true', 'TRUNCATE is applied');
    $subscriber->await(q{bool_and(state = 'ready' AND input_rows <= 1000) FROM cqap_indexes});
    $subscriber->indexes_answer(
        'the worker has refreshed the indexes, with no request to start it');
    unsubscribe();
};

unlike(slurp_file($_->logfile), qr/ERROR/, 'the ' . $_->name . ' has logged no error')
  for $publisher, $subscriber;

done_testing();
