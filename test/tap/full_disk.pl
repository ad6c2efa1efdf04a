# Running out of disk or memory fails the one statement, and leaves the index as it was.
#
# A limit on the size of one backend's files stands in for a full disk. It is a little over a WAL
# segment, and in the middle of a page, so PostgreSQL meets a short write as it extends a table.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils qw(system_or_bail);
use Test::More;

use CqapServer;

my $server = CqapServer->launch(
    'full_disk',
    init => [ extra => ['--wal-segsize=1'] ],
    settings => [ 'autovacuum = off', 'max_wal_size = 1GB' ]);
my $tablespace = PostgreSQL::Test::Utils::tempdir();
$server->sql(
    qq{CREATE TABLESPACE small LOCATION '$tablespace';
       SET default_tablespace = small;
       CALL add_edges(20000, 6000);
       ANALYZE edges;
       SELECT FROM cqap_build('middles', between_in(), '0');
       CALL change_edges();
       RESET default_tablespace;
       CREATE TABLE long_keys AS SELECT i, repeat(md5(i::text), 10) AS key FROM generate_series(1, 10000) i;
       CHECKPOINT});
my $session = $server->session;
$session->sql('SET default_tablespace = small');

sub snapshot {
    return $server->sql('CHECKPOINT; TABLE cqap_indexes; TABLE parts ORDER BY 1') . join "\n",
      grep { /\d$/ && -s } glob "$tablespace/*/*/*";
}

sub fails_cleanly {
    my ($statement, $error, $name) = @_;
    my $before = snapshot();
    like($session->messages($statement), $error, "$name fails");
    is(snapshot(), $before, 'and leaves neither an object nor a file');
    is($session->sql('SELECT verdicts()'), 'index', 'the old index answers');
    return;
}

sub limit_files {
    my ($bytes) = @_;
    return system_or_bail('prlimit', '--pid', $session->pid, "--fsize=$bytes:");
}

# From 16 PostgreSQL reserves the room before it writes, and has no SQLSTATE for a file too large.
my $full = qr/ERROR:  (53100|XX000): could not extend file "pg_tblspc/;
my $build = q{SELECT FROM cqap_build('three_hops', hops(3), '2MB')};
my $refresh = q{SELECT FROM cqap_refresh('middles', '2MB')};

subtest 'a full disk' => sub {
    limit_files(1024 * 1024 + 4096);
    fails_cleanly(
        q{SELECT FROM cqap_build('keys', 'SELECT DISTINCT key FROM long_keys WHERE i = $1', '0')},
        $full, 'writing the input copy');
    fails_cleanly($build, $full, "writing a build's stored views");
    fails_cleanly($refresh, $full, "writing a refresh's stored views");
    limit_files('unlimited');
};

subtest 'a full disk under the log' => sub {
    $server->sql(
        q{SET default_tablespace = small;
          CREATE TABLE narrow (src int, dst int) TABLESPACE pg_default;
          SELECT FROM cqap_build('on_narrow', hops(2, 'narrow'))});
    limit_files(1024 * 1024 + 4096);
    like(
        $session->messages('INSERT INTO narrow SELECT 1, 1 FROM generate_series(1, 25000)'),
        $full,
        'a write that cannot be logged fails');
    limit_files('unlimited');
    is($session->sql(q{INSERT INTO narrow VALUES (1, 2), (2, 30); SELECT verdict('on_narrow')}),
        'index', 'and the index follows later ones');
};

subtest 'a tablespace in which no file can be made' => sub {
    my ($folder) = glob "$tablespace/*/*";
    chmod 0500, $folder;
    fails_cleanly($build, qr/ERROR:  42501: could not create file/, 'a build');
    fails_cleanly($refresh, qr/ERROR:  42501: could not create file/, 'a refresh');
    chmod 0700, $folder;
};

subtest 'the memory cap, from the least until it suffices' => sub {
    my $before = snapshot();
    my $kilobytes = 64;
    while (my $messages = $session->messages("SET cqap.max_build_memory = $kilobytes; $refresh")) {
        like($messages, qr/ERROR:  53200: .*cqap\.max_build_memory/s, "$kilobytes kB is too little")
          or last;
        is(snapshot(), $before, 'nothing is left');
        $kilobytes *= 2;
    }
    cmp_ok($kilobytes, '>', 256, 'small caps are enforced');
    $server->indexes_answer('the refresh that fits answers');
};

$session->quit;

done_testing();
