# A build whose rows do not fit in cqap.max_build_memory spills to temporary files, and one with
# several threads stores what one thread would.
use strict;
use warnings FATAL => 'all';

use Test::More;

use CqapServer;

my $server = CqapServer->launch('large_builds', settings => ['autovacuum = off']);
$server->sql(
    q{CALL add_edges(200000, 3000);
      CREATE TABLE triples AS SELECT src, id % 7 AS kind, dst FROM edges WHERE id <= 60000;
      CREATE INDEX ON triples (src, kind);
      ANALYZE});
my $session = $server->session;
my $triples = q{'SELECT DISTINCT a.dst FROM triples a JOIN triples b ON b.kind = a.kind
  WHERE a.src = $1 AND b.src = $2 AND b.dst = 2999'};

sub files_left {
    return $session->sql('SELECT count(*) FROM pg_ls_tmpdir()');
}

subtest 'spilling' => sub {
    $session->sql(
        q{SET cqap.max_build_memory = '1MB'; SET log_temp_files = 0; SET client_min_messages = log});
    for my $case ([ 'two_hops', 'hops(2)' ], [ 'same_kind', $triples ]) {
        my ($name, $query) = @{$case};
        my $messages = $session->messages("SELECT FROM cqap_build('$name', $query, '256kB')");
        unlike($messages, qr/ERROR|WARNING/, "$name builds in less memory than its ids take");
        like($messages, qr/temporary file: /, 'through temporary files');
    }
    is(files_left(), 0, 'which are gone afterwards');
    $session->sql('RESET log_temp_files; RESET client_min_messages');
    $server->indexes_answer('the indexes answer rightly');
    $server->indexes_are_sound('and are sound');
};

subtest 'temp_file_limit' => sub {
    $session->sql(q{SET temp_file_limit = '512kB'});
    like(
        $session->messages(q{SELECT cqap_refresh('two_hops')}),
        qr/ERROR:  53400: temporary file size exceeds/,
        'stops a build');
    is(files_left(), 0, 'which leaves no file');
    $server->indexes_answer('and the old generation answers');
    $session->sql('RESET ALL');
};

subtest 'threads' => sub {
    for my $query ('hops(3)', 'between_in()') {
        my @digests;
        for my $workers (0, 2) {
            $session->sql(
                "SET max_parallel_maintenance_workers = $workers;
                 SELECT FROM cqap_build('threaded', $query, '1MB')");
            my $table =
              $session->sql(q{SELECT stored_tables[1] FROM cqap_indexes WHERE name = 'threaded'});
            push @digests,
              $session->sql("SELECT md5(string_agg(block, '' ORDER BY key)) FROM $table");
            $session->sql(q{SELECT cqap_drop('threaded')});
        }
        like($digests[0], qr/^[0-9a-f]{32}$/, "$query has stored views");
        is($digests[1], $digests[0], 'which are the same with more threads');
    }
};

$session->quit;
done_testing();
