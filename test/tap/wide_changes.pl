# The bytes in the log count, beside its rows, and a reader's memory for them is bounded.
use strict;
use warnings FATAL => 'all';

use Test::More;

use CqapServer;

my $server = CqapServer->launch('wide_changes');
$server->sql(
    q{CREATE TABLE documents (id int, body text);
      INSERT INTO documents VALUES (1, 'a');
      SELECT FROM cqap_build('body_of', 'SELECT DISTINCT body FROM documents WHERE id = $1');
      CREATE PROCEDURE edit(times int) LANGUAGE plpgsql AS $$ BEGIN
        FOR i IN 1..times LOOP
          UPDATE documents SET body = gen_random_uuid() || repeat('x', 1000000);
        END LOOP;
      END $$});
my $ask = q{SELECT (SELECT * FROM body_of(1)) = body,
                   coalesce(cqap_explain('body_of', 1) ->> 'reason', 'index') FROM documents};

sub peaks_under {
    my ($session, $megabytes, $name) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    note $session->memory('VmHWM') . ' kB at most';
    return cmp_ok($session->memory('VmHWM'), '<', $megabytes * 1024, $name);
}

# Each edit logs 2 MB, and the limit is 64 MB.
my $reader = $server->session;
$server->sql('CALL edit(30)');
is($reader->sql($ask), 't|index', 'under the limit the index answers');
peaks_under($reader, 256, 'with the changes in memory');

$server->sql('CALL edit(10)');
like($reader->sql($ask), qr/^t\|.*more than the log holds$/, 'past it plain SQL answers');
cmp_ok($server->sql('SELECT pending_changes FROM cqap_indexes'), '<', 75, 'and writers stop logging');

# While a refresh is running writers allow the log to grow further, and readers must look out.
$server->sql(q{SELECT FROM cqap_refresh('body_of')});
is($reader->sql($ask), 't|index', 'a refresh brings the index back');
my $refresher = $server->session;
$refresher->sql(q{BEGIN; SELECT FROM cqap_refresh('body_of')});
$server->sql('CALL edit(40)');
my $too_much = 't|the pending changes need too much memory';
is($reader->sql($ask), $too_much, 'a reader that has the index open gives up');
my $newcomer = $server->session;
is($newcomer->sql($ask), $too_much, 'so does a new one');
peaks_under($newcomer, 64, 'before it has read the changes');
$refresher->sql('ROLLBACK');

# The values of changes that were rolled back stay in the index, until it is opened anew.
$server->sql(q{SELECT FROM cqap_refresh('body_of')});
is( $reader->sql("BEGIN; CALL edit(20); $ask; ROLLBACK;" x 6),
    join("\n", ('t|index') x 6),
    'changes that are rolled back do not add up to the limit');
peaks_under($reader, 400, 'nor in memory');

# A query can make wide values of narrow rows.
$server->sql(
    q{CREATE TABLE sizes (id int, size int);
      SELECT FROM cqap_build('padded', $$SELECT EXISTS (SELECT FROM sizes WHERE repeat(id::text, size) = $1)$$);
      INSERT INTO sizes SELECT i, 250000 FROM generate_series(1000, 1999) i});
is( $newcomer->sql(q{SELECT cqap_explain('padded', '') ->> 'reason'}),
    'the pending changes need too much memory',
    'computed values count too');
peaks_under($newcomer, 512, 'and stay within the memory of a request');

$server->append_conf('postgresql.conf', 'cqap.auto_refresh = on');
$server->restart;
my $generation = $server->generation('body_of');
$server->sql('CALL edit(12)');
$server->await(q{pending_changes = 0 FROM cqap_indexes WHERE name = 'body_of'});
is($server->generation('body_of'), $generation + 1, 'a few wide changes start the worker');

done_testing();
