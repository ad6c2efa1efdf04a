# Failing calls, refreshes and DDL leak nothing, and a large batch takes no more memory than a small
# one.
use strict;
use warnings FATAL => 'all';

use Test::More;

use CqapServer;

my $server = CqapServer->launch('memory',
    settings => [ 'log_min_error_statement = panic', 'log_min_messages = log' ]);
$server->sql(
    q{CALL add_edges(1500);
      CREATE ROLE stranger;
      CREATE TABLE few AS SELECT * FROM edges WHERE id <= 100;
      CREATE TABLE many AS SELECT i AS src, -i AS dst FROM generate_series(1, 10000) i;
      SELECT FROM cqap_build('damaged', hops(2, 'few'));
      SELECT FROM cqap_build('divides',
        'SELECT DISTINCT 1 / (dst - dst) AS x FROM edges WHERE src = $1')});
$server->sql('DELETE FROM '
      . $server->sql(q{SELECT input_tables[1] FROM cqap_indexes WHERE name = 'damaged'}));
$server->build_indexes;

# Each with its SQLSTATE.
my @refusals = (
    [ '42704', q{SELECT cqap_explain('missing', 1)} ],
    [ '42601', q{SELECT cqap_explain('middles', 1)} ],
    [ '22P02', q{SELECT cqap_explain('middles', 1, 'one')} ],
    [ '42804', q{SELECT * FROM cqap_answer('middles', 1, 1) AS t(a text, b text)} ],
    [
        '22023',
        q{SELECT * FROM cqap_answer_batch('middles', '{1, 2}', '{1}') AS t(n bigint, dst int)} ],
    [ '22023', q{SELECT cqap_refresh('middles', 'plenty')} ],
    [ '42710', q{SELECT cqap_build('middles', 'SELECT DISTINCT dst FROM edges WHERE src = $1')} ],
    [ '42601', q{SELECT cqap_build('other', 'SELEC')} ],
    [
        '0A000', q{SELECT cqap_build('other',
            'SELECT src FROM edges WHERE random() < 2')} ],
    [ '42501', q{SET ROLE stranger \; SELECT three_hops(1, 1)} ],
    [ 'XX001', q{SELECT damaged(1, 1)} ],
    [ '22012', q{SELECT divides(0)} ],
    [ '22012', q{SELECT 1 / (middles(0, 0) * 0)} ]);

# These get as far as making tables, and are slow, so they come less often.
my @failed_builds = (
    [
        '22012', q{SELECT cqap_build('other',
            'SELECT DISTINCT dst FROM few WHERE src = $1 AND 1 / (id - 90) < 9')} ],
    [ '53200', q{SET cqap.max_build_memory = 64 \; SELECT cqap_build('other', hops(2, 'many'))} ],
    [ '22023', q{SELECT cqap_build('other', hops(2, 'few'), '0', max_work => 1)} ]);

my @hundred = ((map { $refusals[ $_ % @refusals ] } 1 .. 100 - @failed_builds), @failed_builds);

subtest '10,000 failing calls' => sub {
    my $session = $server->session;
    $session->sql('\set VERBOSITY sqlstate');
    my $script = join ";\n", map { $_->[1] } @hundred;
    my %outcomes;
    my $fail = sub {
        my ($hundreds) = @_;
        $outcomes{ join ' ', $session->messages($script) =~ /ERROR:  (\w{5})/g } = 1
          for 1 .. $hundreds;
        return $session->memory('RssAnon');
    };
    my $warm = $fail->(10);
    my $after = $fail->(100);
    note "$warm kB before, $after kB after";
    is_deeply(
        [ keys %outcomes ],
        [ join ' ', map { $_->[0] } @hundred ],
        'all have failed, each with its SQLSTATE');
    cmp_ok($after - $warm, '<', 512, 'the backend has grown by at most about 50 bytes a call');
    is($session->sql(q{SELECT verdict('three_hops'), verdict('middles')}),
        'index|index', 'and still answers');
    $session->quit;
};

subtest 'a hundred generations, each with a fold' => sub {
    my $session = $server->session;
    $session->sql(
        q{CREATE TABLE turning AS TABLE few; SELECT FROM cqap_build('turned', hops(2, 'turning'), '0')});
    my $turn = sub {
        my ($times) = @_;
        $session->sql(
            q{UPDATE turning SET dst = dst + 1; SELECT cqap_fold('turned'); SELECT FROM cqap_refresh('turned');}
              x $times);
        return $session->sql(
            q{SELECT used_bytes FROM pg_backend_memory_contexts WHERE name = 'CacheMemoryContext'});
    };
    $turn->(5);
    my $warm = $turn->(5);
    cmp_ok($turn->(100) - $warm, '<', 10_000, 'leave nothing in the catalog caches');
    $session->quit;
};

# Each added column gives the same text another parse tree, which the planner has not met.
subtest 'a statement whose table is altered a hundred times' => sub {
    my $session = $server->session;
    $session->sql(
        q{CREATE TABLE widening AS TABLE few;
          SELECT FROM cqap_build('widened', hops(2, 'widening'), '0');
          SET cqap.rewrite = on});
    my $statement = $server->sql(q{SELECT hops(2, 'widening')}) =~ s/\$(\d)/$1/gr;
    my $alter = sub {
        my ($times) = @_;
        my $plans = $session->sql(
            "ALTER TABLE widening ADD note text; ALTER TABLE widening DROP note; EXPLAIN $statement;"
              x $times);
        is(scalar(() = $plans =~ /Custom Scan/g), $times, 'the index serves it each time');
        return $session->sql(
            q{SELECT count(*) FROM pg_backend_memory_contexts WHERE name ^@ 'cqap'});
    };
    my $warm = $alter->(5);
    is($alter->(100), $warm, 'and the earlier matches are not kept');
    $session->quit;
};

# Returns the rows of a batch in a new backend, and by how many kB its peak memory rose.
sub run_batch {
    my ($index, $column, $requests) = @_;
    my $session = $server->session;
    is($session->sql("SELECT verdict('$index')"), 'index', "$index answers by itself");
    my $before = $session->memory('VmHWM');
    my $rows = $session->sql(
        "SELECT count(answer)
         FROM requests, cqap_answer_batch('$index', a, b) AS t(n bigint, answer $column)
         WHERE size = $requests");
    my $growth = $session->memory('VmHWM') - $before;
    $session->quit;
    note "$requests requests of $index: $rows rows, $growth kB";
    return ($rows, $growth);
}

subtest 'a batch of a million requests' => sub {
    $server->sql(
        q{CREATE TABLE requests (size int, a int[], b int[]);
          ALTER TABLE requests ALTER a SET STORAGE external, ALTER b SET STORAGE external;
          INSERT INTO requests SELECT size, array_agg(i % 500), array_agg(i / 500 % 500)
          FROM unnest('{250000, 1000000}'::int[]) size, generate_series(0, size - 1) i GROUP BY size}
    );
    my %expected = (
        three_hops => 250_000,
        middles => $server->sql(
            'SELECT count(DISTINCT (a.src, a.dst, b.dst)) FROM edges a JOIN edges b ON b.src = a.dst'
        ));
    for my $case ([qw(three_hops boolean)], [qw(middles int)]) {
        my (undef, $small) = run_batch(@{$case}, 250_000);
        my ($rows, $large) = run_batch(@{$case}, 1_000_000);
        is($rows, 4 * $expected{ $case->[0] }, 'every request is answered');

        # The arrays are 6 MB larger, in shared buffers and again in the backend.
        cmp_ok($large - $small,
            '<', 20 * 1024, 'only the arguments take more than for a quarter as many');
    }
};

done_testing();
