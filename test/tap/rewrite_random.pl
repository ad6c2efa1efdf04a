# Random statements give the same rows with the rewrite on and off, against an index that was built
# from their own text, from another spelling, from a part of their join, or from a near miss. Two
# other extensions have their hooks in the planner and the executor meanwhile.
#
# For a longer or another run, set CQAP_ROUNDS=40 or CQAP_SEED=0.7.
use strict;
use warnings FATAL => 'all';

use Test::More;

use CqapServer;

my $server = CqapServer->launch(
    'server',
    empty => 1,
    settings => [
        q{shared_preload_libraries = 'pg_stat_statements, auto_explain'},
        q{session_preload_libraries = 'cqap'},
        'pg_stat_statements.track = all',
        'pg_stat_statements.track_planning = on',
        'auto_explain.log_nested_statements = on',
        'auto_explain.log_analyze = on',
        'auto_explain.log_min_duration = 0',
        'auto_explain.log_level = debug5',
        'auto_explain.sample_rate = 0.2',
        'cqap.rewrite = on'
    ]);

my ($rounds, $seed) = ($ENV{CQAP_ROUNDS} // 4, $ENV{CQAP_SEED} // 0.2);
$server->sql(
    "CREATE EXTENSION cqap;
     \\cd $ENV{CQAP_SOURCE}
     \\i sql/include/rewrite_trials.sql
     SELECT setseed($seed);
     CALL try_rounds($rounds)");

is($server->sql('SELECT * FROM faults ORDER BY length(indexed || statement) LIMIT 10'),
    '', 'the rows are the same');

# Another spelling may count duplicates that the index does not, and a near miss may still contain
# the index's join.
my %shares_served = (
    'own text' => [ 0.8, 1 ],
    'another spelling' => [ 0.5, 1 ],
    'another question' => [ 0.2, 0.9 ],
    'a part' => [ 0.5, 1 ],
    'near miss' => [ 0.1, 0.8 ]);
for my $relation (sort keys %shares_served) {
    my ($least, $most) = @{ $shares_served{$relation} };
    my ($share, $gave_rows) = split /[|]/, $server->sql(
        "SELECT round(avg(served::int), 2), bool_or(served AND pending AND rows > 1)
         FROM runs WHERE relation = '$relation'");
    ok($least <= $share && $share <= $most, "$relation: the index served $share of the statements");
    is($gave_rows, 't', "$relation: it gave rows, with changes pending");
}

done_testing;
