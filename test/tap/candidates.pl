# cqap_candidates finds what to index in pg_stat_statements.
use strict;
use warnings FATAL => 'all';

use Test::More;

use CqapServer;

my $server = CqapServer->launch(
    'server',
    settings => [
        q{shared_preload_libraries = 'pg_stat_statements'},
        q{session_preload_libraries = 'cqap'},
        'cqap.rewrite = on'
    ]);
$server->sql(
    'CREATE SCHEMA monitoring;
     CREATE EXTENSION pg_stat_statements SCHEMA monitoring;
     CALL add_edges(5000);
     ANALYZE edges;
     CREATE TABLE dropped AS TABLE edges;
     CREATE ROLE outsider LOGIN IN ROLE pg_read_all_stats;
     GRANT USAGE ON SCHEMA monitoring TO outsider;
     SELECT monitoring.pg_stat_statements_reset()');

sub paths {
    my ($from, $to, $table) = @_;
    $table //= 'edges';
    return "SELECT count(*) FROM $table a JOIN $table b ON b.src = a.dst JOIN $table c ON c.src = b.dst"
      . " WHERE a.src = $from AND c.dst = $to";
}

sub middles {
    my ($from, $to) = @_;
    return "SELECT a.dst FROM edges a, edges b WHERE b.src = a.dst AND a.src = $from AND b.dst = $to";
}

# Without the LIMIT, PostgreSQL 18 would count the statement on "dropped" as one on "edges": it tells
# tables apart by their aliases.
$server->sql(
    join ';', (map { paths(0, $_) } 0 .. 9), 'PREPARE middles (int, int) AS ' . middles('$1', '$2'),
    'EXECUTE middles (400, 401)', 'SELECT * FROM edges WHERE id = 7',
    'UPDATE edges SET dst = dst WHERE id IN (SELECT 1)', paths(1, 2, 'dropped') . ' LIMIT 1',
    'DROP TABLE dropped');

my $candidates = 'SELECT query, calls, served_by FROM cqap_candidates()';
is( $server->sql($candidates),
    paths('$1', '$2') . "|10|\n" . middles('$1', '$2') . '|1|',
    'it lists the joins that can still be run, most time first');
is($server->sql("SET ROLE outsider; $candidates"), '', 'and none that the caller may not run');

$server->sql(q{SELECT FROM cqap_build('paths', (SELECT query FROM cqap_candidates() LIMIT 1))});
like($server->sql('EXPLAIN ' . paths(0, 1)), qr/Index: paths/, 'cqap_build takes its text');
$server->sql(paths(0, 1));
is( $server->sql("$candidates WHERE served_by IS NOT NULL"),
    paths('$1', '$2') . '|11|paths',
    'a statement that is served is still counted as itself');

my $migration = $server->session;
$migration->sql('BEGIN; LOCK edges');
is($server->sql($candidates), '', 'it does not wait for a locked table');
$migration->quit;

done_testing;
