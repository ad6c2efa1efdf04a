# Snapshots that are older than PostgreSQL, or the session, would expect.
use strict;
use warnings FATAL => 'all';

use Test::More;

use CqapServer;

my $server = CqapServer->launch('old_snapshots', settings => ['autovacuum = off']);
$server->sql(
    q{CREATE TABLE kept AS SELECT 1 AS src, 2 AS dst;
      CREATE TABLE emptied AS TABLE kept;
      SELECT FROM cqap_build('in_kept', 'SELECT count(*) FROM kept WHERE src = $1');
      SELECT FROM cqap_build('in_emptied', 'SELECT count(*) FROM emptied WHERE src = $1')});

# The reader first reads the catalogs under a snapshot for which the TRUNCATE is long past.
my $exporter = $server->session;
my $snapshot = $exporter->sql('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT pg_export_snapshot()');
$server->sql('TRUNCATE emptied');
my $reader = $server->session;
is($reader->sql('SELECT in_emptied(1)'), 0, 'a new snapshot sees the TRUNCATE');
$reader->sql("BEGIN ISOLATION LEVEL REPEATABLE READ; SET TRANSACTION SNAPSHOT '$snapshot'");
is($reader->sql('SELECT in_emptied(1), count(*) FROM emptied'),
    '0|0', 'and so does one that is imported from before it');
$_->quit for $reader, $exporter;

# PostgreSQL 17 removed old_snapshot_threshold.
if ($server->major_version >= 17) {
    done_testing();
    exit;
}
$server->append_conf('postgresql.conf', 'old_snapshot_threshold = 0');
$server->restart;
$reader = $server->session;

# The reader keeps the generation, but vacuum may take the log row that goes with it.
$server->sql('INSERT INTO kept VALUES (1, 3)');
my $input = $server->sql(q{SELECT input_tables[1] FROM cqap_indexes WHERE name = 'in_kept'});
my $log = $server->sql(q{SELECT format('cqap_%s_log', 'in_kept_cqap_query'::regproc::oid)});
$reader->sql("BEGIN ISOLATION LEVEL REPEATABLE READ; LOCK $input IN ACCESS SHARE MODE; SELECT 1");
$server->sql(q{SELECT FROM cqap_refresh('in_kept')});
sleep 6;    # a threshold of 0 stands for 5 seconds
$server->sql('SELECT pg_current_xact_id()');
$server->sql("VACUUM $log");
is(
    $reader->sql(q{SELECT in_kept(1), cqap_explain('in_kept', 1) ->> 'reason'}),
    '2|the snapshot is older than old_snapshot_threshold',
    'plain SQL answers once the log may have lost rows');
$reader->quit;

done_testing();
