# Applications written with Django and SQLAlchemy use an index without being changed.
use strict;
use warnings FATAL => 'all';

use File::Basename qw(dirname);
use IPC::Run;
use Test::More;

use CqapServer;

my $server = CqapServer->launch('server', empty => 1, settings => ['log_min_messages = error']);

for my $client (qw(django sqlalchemy)) {
    $server->sql("CREATE DATABASE $client");
    $server->sql(
        "CREATE EXTENSION cqap;
         ALTER DATABASE $client SET session_preload_libraries = 'cqap';
         ALTER DATABASE $client SET cqap.rewrite = on", $client);

    local @ENV{qw(PGHOST PGPORT PGDATABASE)} = ($server->host, $server->port, $client);
    my $tests = dirname(__FILE__) . "/../clients/${client}_test.py";
    my $passed = IPC::Run::run([ '/usr/bin/python3', '-B', $tests ], '>&', \my $output);
    ok($passed && $output =~ /^Ran [1-9]/m, "$client gets the right rows, from the index")
      or diag($output);
}

done_testing;
