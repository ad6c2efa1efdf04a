# A fold that is cut off loses nothing, a standby reads the layers, and the worker keeps up with a
# steady writer. As in full_disk.pl, a limit on the size of files stands in for a full disk.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils qw(system_or_bail);
use Test::More;

use CqapServer;

my $server = CqapServer->launch(
    'folds',
    init => [ allows_streaming => 1, extra => ['--wal-segsize=1'] ],
    settings => [
        'autovacuum = off',
        'hot_standby_feedback = on',
        'max_prepared_transactions = 1',
        'max_wal_size = 1GB',
        'restart_after_crash = on',
        'wal_receiver_status_interval = 1s' ]);
$server->sql(
    q{CALL add_edges(3000);
      SELECT FROM cqap_build('three_hops', hops(3, 'gated'), '256kB');
      CREATE FUNCTION part_of(index text, suffix text) RETURNS regclass LANGUAGE sql
      RETURN (SELECT max(name::text) FROM parts
              WHERE name ~ format('^cqap_%s_(\d+_)?%s$', (index || '_cqap_query')::regproc::oid, suffix));
      CREATE FUNCTION rows_in(index text, suffix text, OUT n bigint) LANGUAGE plpgsql AS $$ BEGIN
        EXECUTE coalesce('SELECT count(*) FROM ' || part_of(index, suffix), 'SELECT 0') INTO n;
      EXCEPTION WHEN undefined_table THEN n := 0;  -- the worker has just dropped it
      END $$;
      CREATE VIEW upkeep AS
      SELECT name, state, pending_changes, rows_in(name, 'log') AS logged,
             rows_in(name, 'layers') AS layers, stored_bytes <= budget_bytes AS within_budget
      FROM cqap_indexes});

my $fold = q{SELECT cqap_fold('three_hops')};

# The row with this id is the one at which gate() can hold a fold up.
my $write = 'CALL change_edges(); UPDATE edges SET dst = dst + 1 WHERE id = 1000';

sub upkeep {
    return $server->sql('TABLE upkeep');
}

sub next_fold_works {
    my $logged = $server->sql('SELECT logged FROM upkeep');
    is($server->sql("$fold; SELECT logged, verdicts() FROM upkeep"),
        "$logged\n0|index", 'the next fold takes every change');
    return;
}

sub crash {
    $server->stop('immediate');
    $server->start;
    return;
}

# Runs `stop` on a fold that is in the middle of the log.
sub stop_midway {
    my ($stop) = @_;
    my ($gatekeeper, $victim) = ($server->session, $server->session);
    $gatekeeper->sql('SELECT pg_advisory_lock(1)');
    $victim->start($fold);
    $server->await(q{EXISTS (SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep')});
    $stop->($victim, $gatekeeper);
    $_->quit for $gatekeeper, $victim;
    return;
}

subtest 'a crash' => sub {
    $server->sql($write);
    my $before = upkeep();
    stop_midway(\&crash);
    is(upkeep(), $before, 'in the middle of a fold changes nothing');

    # The first fold makes the table, and a later one merges layers.
    my $has_merged = 0;
    for (my $folds = 1 ; $folds <= 8 && !$has_merged ; ++$folds) {
        $server->sql($write);
        $before = upkeep();
        my $victim = $server->session;
        $victim->sql("BEGIN; $fold; CHECKPOINT");
        $has_merged = $victim->sql('SELECT layers FROM upkeep') < $folds;
        if ($folds == 1 || $has_merged) {
            crash();
            is(upkeep(), $before, "nor does one just before fold $folds commits");
            $server->indexes_answer('the index answers');
        }
        $victim->quit;
        next_fold_works();
    }
    ok($has_merged, 'the last of them merged layers');

    $server->sql("$write; $fold");
    $server->sql("$write; BEGIN; $fold; PREPARE TRANSACTION 'fold'");
    crash();
    my $reader = $server->session;
    is($reader->sql('SELECT logged > 0, verdicts() FROM upkeep'),
        't|index', 'committed folds survive, and a prepared one is not seen');
    $server->sql(q{COMMIT PREPARED 'fold'});
    is($reader->sql('SELECT logged, verdicts() FROM upkeep'), '0|index', 'until it commits');
    $reader->quit;
    $server->indexes_are_sound('the index is sound');
};

subtest 'a cancel' => sub {
    $server->sql($write);
    my $before = upkeep();
    stop_midway(
        sub {
            my ($victim, $gatekeeper) = @_;
            kill 'INT', $victim->pid;
            like(($victim->finish)[1], qr/ERROR:  57014/, 'stops a fold in the middle of the log');
            $gatekeeper->sql('SELECT pg_advisory_unlock_all()');
            is($victim->sql('SELECT verdicts()'), 'index', 'and its session goes on');
        });
    is(upkeep(), $before, 'nothing has changed');

    $server->sql('CALL add_edges(20000, 6000); ANALYZE edges');
    $before = upkeep();
    my $session = $server->session;
    my ($messages, $timeouts) = ('', 0);
    for (my $timeout = 1 ; upkeep() eq $before ; $timeout += 1 + int($timeout / 3)) {
        $messages = $session->messages("BEGIN; SET LOCAL statement_timeout = $timeout; $fold");

        # A timeout that comes as a statement ends may be left for the next one.
        $session->messages('ROLLBACK; ROLLBACK');
        last if $messages !~ /ERROR:  57014/;
        ++$timeouts;
    }
    cmp_ok($timeouts, '>', 0, 'ever longer timeouts stop a large fold');
    is($messages, '', 'until one is enough');
    is(upkeep(), $before, 'and change nothing');
    is($session->sql('SELECT verdicts()'), 'index', 'not even for their session');
    $session->quit;
    next_fold_works();
    $server->sql(q{DELETE FROM edges WHERE id > 3000; SELECT FROM cqap_refresh('three_hops')});
};

subtest 'a full disk' => sub {
    $server->sql(
        q{CREATE TABLE notes (id int, body text);
          SELECT FROM cqap_build('body_of', 'SELECT DISTINCT body FROM notes WHERE id = $1');
          INSERT INTO notes SELECT i, repeat(md5(i::text), 10) FROM generate_series(1, 6000) i;
          CHECKPOINT});
    my $found = q{SELECT count(*), cqap_explain('body_of', 1) ->> 'reason'
                  FROM notes n, body_of(id) b WHERE b = n.body};
    my $before = upkeep();
    my $session = $server->session;
    system_or_bail('prlimit', '--pid', $session->pid, '--fsize=' . (1024 * 1024 + 4096) . ':');
    like(
        $session->messages(q{SELECT cqap_fold('body_of')}),
        qr/ERROR:  (53100|XX000): could not extend file/,
        'fails a fold');
    system_or_bail('prlimit', '--pid', $session->pid, '--fsize=unlimited:');
    is(upkeep(), $before, 'which changes nothing');
    is($session->sql($found), '6000|', 'every row is found');
    is($session->sql("SELECT cqap_fold('body_of'); $found"),
        "6000\n6000|", 'as it is once there is room for the fold');
    $session->quit;
    $server->sql('DROP TABLE notes CASCADE');
};

subtest 'a standby' => sub {
    $server->backup('base');
    my $standby = bless PostgreSQL::Test::Cluster->new('standby'), 'CqapServer';
    $standby->init_from_backup($server, 'base', has_streaming => 1);
    $standby->append_conf('postgresql.conf', 'max_standby_streaming_delay = 0');
    $standby->start;
    my ($reader, $old_reader) = ($standby->session, $standby->session);
    $server->await('backend_xmin IS NOT NULL FROM pg_stat_replication');
    for my $round (1 .. 6) {
        $server->sql("$write; $fold; VACUUM (TRUNCATE off)");
        $server->wait_for_catchup($standby);
        is($reader->sql('SELECT logged, layers > 0, verdicts() FROM upkeep'),
            '0|t|index', "answers from the layers after fold $round");
        $old_reader->sql('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT three_hops(1, 1)')
          if $round == 1;
    }
    is(
        $reader->sql(
            q{SELECT bool_or(cqap_explain('three_hops', a, b) ->> 'path' = 'stored')
              FROM generate_series(0, 20) a, generate_series(0, 20) b}),
        't',
        'and from its stored views');
    is($old_reader->sql('SELECT layers, verdicts() FROM upkeep'),
        '1|index', 'an old snapshot keeps the layers that it saw');
    $_->quit for $reader, $old_reader;
    $standby->stop;
};

subtest 'a steady writer' => sub {
    $server->sql(q{SELECT FROM cqap_refresh('three_hops')});
    my $first = $server->generation('three_hops');
    my ($writer, $reader) = ($server->session, $server->session);
    $writer->sql('SET cqap.auto_refresh = on');
    my (%seen, $rounds);
    while ($server->generation('three_hops') == $first && ++$rounds <= 8) {
        $writer->sql('CALL add_edges(600)');
        $seen{ $reader->sql('SELECT state, within_budget, verdicts() FROM upkeep') } = 1;
        $server->await('logged = 0 FROM upkeep');
        $seen{ $reader->sql('SELECT state, within_budget, verdicts() FROM upkeep') } = 1;
    }
    is(join(' ', keys %seen), 'ready|t|index', 'always finds the index ready and within its budget');
    is($rounds, 4, 'the worker folds its changes until they call for a rebuild');
    $server->await('NOT EXISTS (TABLE workers)');
    is(upkeep(), 'three_hops|ready|0|0|0|t', 'which drops the layers');
    $_->quit for $writer, $reader;
};

subtest 'readers that pay for changes that are too few for a refresh' => sub {
    $server->sql(
        q{SELECT FROM cqap_build('paths', 'SELECT count(*) FROM edges a JOIN edges b ON b.src = a.dst
            JOIN edges c ON c.src = b.dst WHERE a.src = $1 AND c.dst = $2', '1MB');
          CALL change_edges(); CALL add_edges(1200)});
    my $requests = 'SET cqap.auto_refresh = on;'
      . 'SELECT sum(paths(i % 5, i % 7)) FROM generate_series(1, 200) i;' x 2;
    $server->sql("$requests SELECT pg_sleep(1.5)");
    is($server->generation('paths'), 1, 'bring no refresh at first');
    my $connections = 0;
    $server->sql($requests x 5) while $server->generation('paths') == 1 && ++$connections < 500;
    note "$connections connections";
    is($server->sql(q{SELECT pending_changes, verdict(name) FROM cqap_indexes WHERE name = 'paths'}),
        '0|index', 'but do when they have spent enough between them');
};

done_testing();
