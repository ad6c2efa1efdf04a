# Writers, readers, folds, refreshes, DDL and cancels all at once, at every isolation level. Readers
# compare cqap with plain SQL under one snapshot: new or old, on the primary or on a standby, by the
# typed function or by the planner's rewrite. The workload is such that without cqap nothing could
# deadlock, and each backend lives through a whole run so that a leak would show.
#
# CQAP_STRESS_SECONDS is the length of the run, and CQAP_STRESS_RATE the transactions a second of
# the writers, and of the readers.
use strict;
use warnings FATAL => 'all';

use File::Basename qw(dirname);
use IPC::Run;
use List::Util qw(any max min);
use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;
use Time::HiRes qw(sleep time);

use CqapServer;

my $seconds = $ENV{CQAP_STRESS_SECONDS} // 8;
my $rate = $ENV{CQAP_STRESS_RATE} // 150;
my $scripts = dirname(__FILE__) . '/stress';
srand 1;

my $server = CqapServer->launch(
    'stress',
    init => [ allows_streaming => 1 ],
    settings => [
        'cqap.auto_refresh = on',
        'max_connections = 40',
        'autovacuum_naptime = 3s',
        'hot_standby_feedback = on',
        'wal_receiver_status_interval = 1s',
        'wal_keep_size = 256MB' ]);
$server->sql(slurp_file("$scripts/setup.sql"));

$server->backup('base');
my $standby = bless PostgreSQL::Test::Cluster->new('standby'), 'CqapServer';
$standby->init_from_backup($server, 'base', has_streaming => 1);
$standby->start;

# Each line is run as one transaction, and can be run again whether or not it was cancelled.
sub commands_in {
    my ($file) = @_;
    return [ grep { /\S/ && !/^--/ } split /\n/, slurp_file("$scripts/$file.sql") ];
}

# pgbench gives up at a cancel, so these two sessions are driven from here. Each runs its commands
# in turn, `per_second` of them, and has the given share cancelled at a random moment.
my @driven = (
    { commands => commands_in('ddl'), per_second => 4, cancelled_share => 0.2 },
    { commands => commands_in('cancelled'), per_second => 10, cancelled_share => 0.8 });
$_->{session} = $server->session for @driven;
my ($monitor, $standby_monitor) = ($server->session, $standby->session);
my (%outcomes, @surprises);

sub note_outcome {
    my ($client) = @_;
    my (undef, $messages) = $client->{session}->finish;
    my $outcome = $messages =~ /ERROR:\s+(\w{5})/ ? $1 : $messages eq '' ? 'done' : 'other';
    $outcomes{$outcome}++;
    push @surprises, "$client->{running}: $messages" if $outcome !~ /^(?:done|57014|40001)$/;
    delete $client->{running};
    return;
}

sub drive {
    my ($client) = @_;
    return if $client->{running} && $client->{session}->is_busy;
    note_outcome($client) if $client->{running};
    return if time < ($client->{next_at} // 0);
    $client->{next_at} = time + 1 / $client->{per_second};
    $client->{running} = $client->{commands}[ $client->{turn}++ % @{ $client->{commands} } ];
    $client->{session}->start($client->{running} =~ s/;(?=.)/\\;/gr);
    if (rand() < $client->{cancelled_share}) {
        sleep 0.03 * rand()**2;
        $monitor->sql('SELECT pg_cancel_backend(' . $client->{session}->pid . ')');
    }
    return;
}

# The private memory of each backend and worker, in kB, by process and in order of time.
my %memory;

sub sample_memory {
    my $query = q{SELECT pid FROM pg_stat_activity WHERE backend_type ~ '^(client|cqap) '};
    for my $pid (map { split /\n/, $_->sql($query) } $monitor, $standby_monitor) {
        my $status = eval { slurp_file("/proc/$pid/status") } // '';    # it may just have ended
        push @{ $memory{$pid} }, $1 if $status =~ /^RssAnon:\s*(\d+) kB/m;
    }
    return;
}

# The tables of layers that "mutuals" has had, which only the worker can have made.
my %layer_tables;

sub note_layers {
    my $names = $monitor->sql(
        q{SELECT name FROM parts
          WHERE name ~ format('^cqap_%s_\d+_layers$', 'mutuals_cqap_query'::regproc::oid)});
    $layer_tables{$_} = 1 for split /\n/, $names;
    return;
}

# Starts pgbench on one of the scripts.
sub start_clients {
    my ($node, $script, $clients, $per_second) = @_;
    my $on_standby = $node == $standby ? 1 : 0;
    my %run = (name => $script . ' on the standby' x $on_standby, out => '', err => '');
    $run{process} = IPC::Run::start(
        [
            'pgbench', '--no-vacuum',
            '--random-seed=1', '--failures-detailed',
            "--client=$clients", "--time=$seconds",
            "--rate=$per_second", '--latency-limit=1000',
            "--define=on_standby=$on_standby", "--file=$scripts/$script.sql",
            $node->connstr('postgres') ],
        \undef,
        \$run{out},
        \$run{err});
    return \%run;
}

sub run_clients {
    my @runs = (
        start_clients($server, 'writer', 4, $rate),
        start_clients($server, 'reader', 3, $rate),
        start_clients($standby, 'reader', 2, $rate / 3),
        start_clients($server, 'late_reader', 3, 2),
        start_clients($server, 'partition_user', 3, $rate / 3),
        start_clients($server, 'refresher', 2, $rate / 25));
    my ($end, $next_sample) = (time + $seconds, time);
    while (time < $end) {
        drive($_) for @driven;
        if (time >= $next_sample) {
            $next_sample += $seconds / 40;
            sample_memory();
            note_layers();
            $monitor->sql('SELECT pg_cancel_backend(pid) FROM workers') if rand() < 0.1;
        }
        sleep 0.01;
    }
    note_outcome($_) for grep { $_->{running} } @driven;
    for my $run (@runs) {
        ok($run->{process}->finish, "no $run->{name} meets an error or a mismatch")
          or diag $run->{err};
        like($run->{out}, qr/deadlock failures: 0 /, "no $run->{name} deadlocks");
        note $run->{out};
    }
    return;
}

sub counts {
    my %count = map { split /\|/ } split /\n/,
      $server->sql('SELECT sequencename, coalesce(last_value, 0) FROM pg_sequences');
    $count{"standby_$_"}++ for slurp_file($standby->logfile) =~ /LOG:  counted (\w+)/g;
    return (
        %count,
        folded_by_worker => scalar keys %layer_tables,
        rebuilt_by_worker => $server->generation('mutuals') - 1,
        cancels => $outcomes{57014} // 0,
        rounds_of_ddl => int($driven[0]{turn} / @{ $driven[0]{commands} }));
}

# A slow machine gets more time for everything to come round.
my @must_happen = qw(refreshes_by_hand folds_by_hand folded_by_worker rebuilt_by_worker cancels
  rounds_of_ddl links_by_index links_by_sql by_rewrite standby_by_index standby_by_rewrite);
my %count;
for (1 .. 10) {
    run_clients();
    %count = counts();
    last unless any { !$count{$_} } @must_happen;
}
note explain \%count, \%outcomes;
ok($count{$_}, "the run has had some of: $_") for @must_happen;
cmp_ok($count{by_index}, '>', 4 * $count{by_sql}, 'most answers did not come from plain SQL');
is_deeply(\@surprises, [], 'DDL and cancelled commands meet no error of another kind')
  or diag explain \@surprises;

# Memory rises and falls with the pending changes. A backend has grown if throughout its last
# quarter it has more than at any time in its first three fifths. In a short run it is still filling
# its caches, or may have made its first build late, and is allowed more.
sub growth {
    my @samples = @_;
    return min(@samples[ 0.75 * $#samples .. $#samples ]) - max(@samples[ 0 .. 0.6 * $#samples ]);
}
my @lives = grep { @{$_} >= 10 } values %memory;
note "kB: @{$_}" for @lives;
cmp_ok(scalar @lives, '>=', 12, 'the memory of the backends was sampled');
cmp_ok(max(map { growth(@{$_}) } @lives), '<', $seconds < 60 ? 8192 : 1024, 'and none has grown');

$server->sql(q{SELECT cqap_drop('passing', true); SELECT FROM cqap_refresh('linked')});
$server->await('NOT EXISTS (TABLE workers)');
$server->indexes_answer('the indexes answer afterwards');
$server->indexes_are_sound('and are sound');
$server->wait_for_catchup($standby);
$standby->indexes_answer('on the standby too');
my @logged = map { split /\n/, slurp_file($_->logfile) } $server, $standby;
is_deeply([ grep { /deadlock|WARNING|terminated by signal/ } @logged ],
    [], 'no server has logged a deadlock, warning or crash');

done_testing();
