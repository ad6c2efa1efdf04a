# A short query can stand for a huge one. At every size, translation builds it or stops at a limit,
# in little memory. A statement that is merely long is served.
use strict;
use warnings FATAL => 'all';

use Test::More;

use CqapServer;

my $server = CqapServer->launch('large_statements',
    settings => [ q{session_preload_libraries = 'cqap'}, 'log_min_error_statement = panic' ]);
$server->sql(
    <<'END');
CALL add_edges(100);
-- `first`, and then `next` for i from 1 to n, in which %1$s is i and %2$s is i - 1.
CREATE FUNCTION chain(first text, next text, n int) RETURNS text
RETURN first || (SELECT string_agg(format(next, i, i - 1), '') FROM generate_series(1, n) i);
-- `inmost`, wrapped n times in `around`.
CREATE FUNCTION nest(inmost text, around text, n int) RETURNS text LANGUAGE sql AS
$$ SELECT CASE n WHEN 0 THEN inmost ELSE format(around, nest(inmost, around, n - 1)) END $$;
CREATE PROCEDURE run(statements text) LANGUAGE plpgsql AS $$ BEGIN EXECUTE statements; END $$;

CREATE FUNCTION targets_in(source text) RETURNS text
RETURN format('SELECT DISTINCT dst FROM %s s WHERE src = $1', source);
CREATE FUNCTION doubling_ctes(n int) RETURNS text
RETURN chain('WITH c0 AS (SELECT x.src, y.dst FROM edges x JOIN edges y ON y.src = x.dst)',
             ', c%s AS (SELECT x.src, y.dst FROM c%s x JOIN c%2$s y ON y.src = x.dst)', n)
       || targets_in('c' || n);
CREATE PROCEDURE make_doubling_views(name text, first text) LANGUAGE sql AS $$
  CALL run(chain(format('CREATE VIEW %s0 AS SELECT src, dst FROM %s;', name, first),
                 replace('CREATE VIEW @%s AS TABLE @%s UNION SELECT dst, src FROM @%2$s;', '@', name), 14))
$$;

CALL run(chain('CREATE TABLE wide (src int, dst int', ', c%s int', 1500) || ')');
CREATE TABLE documents (id int PRIMARY KEY, a json, b json);
CALL make_doubling_views('narrow', 'edges');
CALL make_doubling_views('wide', 'wide');
CALL make_doubling_views('wordy', format('edges WHERE dst::text <> %L', repeat('x', 1000000)));
END

# Runs a statement in a new backend. Returns its SQLSTATE, or "done", and the growth of the
# backend's peak memory in MB.
sub outcome_of {
    my ($statement) = @_;
    my $session = $server->session;
    my $before = $session->memory('VmHWM');
    my ($error) = $session->messages("BEGIN; $statement; ROLLBACK") =~ /ERROR:  (\w{5})/;
    my $growth = ($session->memory('VmHWM') - $before) / 1024;
    $session->quit;
    return ($error // 'done', $growth);
}

# The sizes that do harm are those just short of the limit on a statement's written-out size.
for my $case (
    [ 'CTEs that each join the one before to itself', 'doubling_ctes(%d)', 6, 9, 11, 14 ],
    [ 'views that each read the one before twice', q{targets_in('narrow%d')}, 10, 12, 14 ],
    [ 'such views of a wide table', q{targets_in('wide%d')}, 8, 12 ],
    [ 'such views with a long constant', q{targets_in('wordy%d')}, 8, 12 ],
    [
        'subqueries that each use a column twice',
        q{targets_in(nest('edges', '(SELECT src, dst + dst AS dst FROM %%s s)', %d))}, 20, 40 ],
    [
        'subqueries nested deeply',
        q{targets_in(nest('edges', '(SELECT src, dst FROM %%s s WHERE dst > 0)', %d))}, 250 ])
{
    my ($name, $query, @sizes) = @{$case};
    for my $size (@sizes) {
        my ($outcome, $megabytes) =
          outcome_of(sprintf "SELECT FROM cqap_build('huge', $query)", $size);
        is($outcome, '54000', "$size $name are refused");
        cmp_ok($megabytes, '<', 150, 'in little memory');
    }
}

# Each of these has a part that is met many times, and must not be kept as often.
for my $case (
    [
        'a hundred subqueries of a wide table', '54000',
        q{chain('WITH w AS (SELECT DISTINCT src, dst FROM wide) SELECT DISTINCT s0.dst FROM w s0',
                ', w s%s', 99) || ' WHERE s0.src = $1'} ],
    [
        'a long union beside wide tables', 'done',
        q{chain('SELECT DISTINCT w0.dst FROM wide w0', ', wide w%s', 7)
          || chain(' WHERE w0.src IN (SELECT $1::int', ' UNION ALL SELECT $1::int + %s', 1000) || ')'} ],
    [
        'json that is made from json, level upon level', '54000',
        q{'SELECT a FROM ' || nest('(SELECT a, b FROM documents WHERE id = $1)',
            '(SELECT json_build_array(a, b) a, json_build_array(b, a) b FROM %s s)', 30) || ' s'} ],
    [
        'a chain of CTEs that each guard the next', '54000',
        q{chain('WITH c0 AS (SELECT src, dst FROM edges WHERE src = $1)',
                ', c%s AS MATERIALIZED (SELECT * FROM c%s WHERE dst + 1 > 0)', 1600) || ' TABLE c1600'} ],
    [
        'constants that are costly to compute', 'done',
        q{chain(targets_in('edges'), ' AND dst < length(repeat(''x'', 10000000 + %s))', 20)} ])
{
    my ($name, $expected, $query) = @{$case};
    my ($outcome, $megabytes) = outcome_of("SELECT FROM cqap_build('huge', $query)");
    is($outcome, $expected, "a query with $name ends");
    cmp_ok($megabytes, '<', 300, 'in bounded memory');
}

subtest 'a statement that is too large to match' => sub {
    $server->sql(
        q{SELECT FROM cqap_build('two_hops', hops(2));
          SELECT FROM generate_series(1, 5) i, cqap_build('two_hops_' || i, hops(2))});
    my $session = $server->session;
    $session->sql('SET cqap.rewrite = on');
    my $statement = $server->sql('SELECT doubling_ctes(11)') =~ s/\$1/1/r;
    like($session->sql("SELECT reason FROM cqap_matches('$statement')"),
        qr/too large/, 'is not served');
    like($session->sql("EXPLAIN $statement"), qr/CTE Scan/, 'and is planned as ever');
    cmp_ok($session->memory('VmHWM'), '<', 200 * 1024, 'in little memory, whatever the indexes');
    $session->quit;
};

# A count tells rows apart by all their columns, and here there are too many to compare.
subtest 'a translation that takes many steps' => sub {
    my $build = q{SELECT FROM cqap_build('huge', chain('SELECT count(*) FROM wide w0',
                    ' JOIN wide w%s ON w%1$s.src = w%s.dst', 8) || ' WHERE w0.src = $1')};
    is((outcome_of($build))[0], '54000', 'stops at the limit');
    is((outcome_of("SET statement_timeout = 200; $build"))[0], '57014', 'or sooner, if cancelled');
};

subtest 'long statements' => sub {
    my $session = $server->session;
    $session->sql(
        q{SELECT FROM cqap_build('filtered', chain(targets_in('edges'), ' AND dst <> -%s', 20000));
          SELECT FROM cqap_build('listed', chain(targets_in('edges') || ' AND dst IN (0', ', %s', 50000) || ')')}
    );
    is($session->sql(q{SELECT cqap_explain('filtered', 1) ->> 'path' <> 'sql'}),
        't', '20,000 filters are indexed');
    is($session->sql(q{SELECT cqap_explain('listed', 1) ->> 'path' <> 'sql'}),
        't', 'and so is an IN list of 50,000 values');
    $session->sql(q{SELECT cqap_drop('filtered'), cqap_drop('listed')});

    # Each row queues the check of its foreign key. If each request walked that queue, this would
    # take half an hour, and the session would give up.
    $session->sql(
        q{CREATE TABLE parent (id int PRIMARY KEY);
          INSERT INTO parent VALUES (1);
          CREATE TABLE results (id int REFERENCES parent DEFERRABLE INITIALLY DEFERRED, found boolean);
          BEGIN;
          CALL add_edges(1);
          INSERT INTO results SELECT 1, two_hops(i, 1) FROM generate_series(1, 1000000) i});
    is($session->sql(q{SELECT cqap_explain('two_hops', 1, 1) ->> 'path' <> 'sql'}),
        't', 'the index answers a million requests in a write, after a write to its source');
    $session->sql('ROLLBACK');
    $session->quit;
};

done_testing();
