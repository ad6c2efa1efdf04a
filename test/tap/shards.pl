# A coordinator sends unchanged statements through postgres_fdw, and each shard answers from its own
# index. This is the set-up of docs/scaling.md.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;

use CqapServer;

my $columns = 'post_id int NOT NULL, tag_id int NOT NULL';
my $both_tags = 'FROM post_tags a JOIN post_tags b USING (post_id)';

my $coordinator = CqapServer->launch('coordinator', empty => 1,
    settings => [ 'enable_partitionwise_join = on', 'enable_partitionwise_aggregate = on' ]);
$coordinator->sql(
    "CREATE EXTENSION postgres_fdw;
     CREATE TABLE post_tags ($columns) PARTITION BY HASH (post_id);
     CREATE TABLE whole ($columns)");

my @shards = map {
    CqapServer->launch(
        "shard_$_",
        empty => 1,
        settings => [
            q{session_preload_libraries = 'cqap, auto_explain'},
            'cqap.rewrite = on',
            'auto_explain.log_min_duration = 0',
            'auto_explain.log_analyze = on'
        ])
} 0, 1;

while (my ($number, $shard) = each @shards) {
    my ($host, $port) = ($shard->host, $shard->port);
    $shard->sql("CREATE EXTENSION cqap; CREATE TABLE post_tags ($columns, UNIQUE (tag_id, post_id))");
    $coordinator->sql(
        "CREATE SERVER shard_$number FOREIGN DATA WRAPPER postgres_fdw
           OPTIONS (host '$host', port '$port', dbname 'postgres', use_remote_estimate 'on',
                    batch_size '1000');
         CREATE USER MAPPING FOR CURRENT_USER SERVER shard_$number;
         CREATE FOREIGN TABLE post_tags_$number PARTITION OF post_tags
           FOR VALUES WITH (MODULUS 2, REMAINDER $number)
           SERVER shard_$number OPTIONS (table_name 'post_tags')");
}

# Changes the sharded table and the local copy that is the oracle.
sub change {
    my ($statement) = @_;
    return $coordinator->sql(join ';', map { $statement =~ s/TABLE/$_/r } qw(post_tags whole));
}

change(
    'INSERT INTO TABLE SELECT post, tag FROM generate_series(1, 20000) post, generate_series(1, 12) tag
     WHERE post % tag = 0');
for my $shard (@shards) {
    $shard->sql(
        "ANALYZE;
         SELECT FROM cqap_build('both_tags', 'SELECT post_id $both_tags
                                              WHERE a.tag_id = \$1 AND b.tag_id = \$2')");
}

sub is_answered_by_shards {
    my ($name, $statement) = @_;
    my @log_sizes = map { -s $_->logfile } @shards;
    my $expected = $coordinator->sql($statement =~ s/post_tags/whole/gr);
    isnt($expected, '', "$name: there is an answer");
    is($coordinator->sql($statement), $expected, "$name: it is right");
    while (my ($number, $shard) = each @shards) {
        my $plans = slurp_file($shard->logfile, $log_sizes[$number]);
        like(
            $plans,
            qr/Index: both_tags\s+(Stored|Direct|PANDA) Requests: 1/,
            "$name: shard $number used its index");
    }
    return;
}

sub ask {
    my ($when) = @_;
    my $join = "$both_tags WHERE a.tag_id = 5 AND b.tag_id = 7";
    is_answered_by_shards("a count $when", "SELECT count(*) $join");
    is_answered_by_shards("a page $when", "SELECT post_id $join ORDER BY 1 DESC LIMIT 20 OFFSET 5");
    is_answered_by_shards("a page after a cursor $when",
        "SELECT post_id $join AND post_id > 9000 ORDER BY 1 LIMIT 20");
    return;
}

ask('as built');

change('DELETE FROM TABLE WHERE tag_id = 5 AND post_id % 3 = 0');
change('INSERT INTO TABLE SELECT post, tag FROM generate_series(20001, 20010) post, (VALUES (5), (7)) t(tag)');
ask('after writes');
cmp_ok($_->sql('SELECT pending_changes FROM cqap_indexes'), '>', 0, 'the writes are pending')
  for @shards;

subtest 'in a transaction that writes to both shards' => sub {
    my $count = "SELECT count(*) $both_tags WHERE a.tag_id = 5 AND b.tag_id = 7";
    my $before = $coordinator->sql($count);
    my $writer = $coordinator->session;
    $writer->sql('BEGIN; INSERT INTO post_tags SELECT post, 5 FROM generate_series(7, 28, 7) post');
    is($writer->sql($count), $before + 4, 'it sees its own rows');
    is($coordinator->sql($count), $before, 'which others do not');
    $writer->sql('ROLLBACK');
    $writer->quit;
};

$_->sql(q{SELECT FROM cqap_refresh('both_tags')}) for @shards;
ask('after a refresh');

done_testing;
