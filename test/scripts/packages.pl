# The scripts remove no package, and restart no server without consent. apt is a mock here.
use strict;
use warnings;

use File::Temp qw(tempdir);
use FindBin;
use IPC::Run qw(run);
use Test::More;

my $mocks = tempdir(CLEANUP => 1);

sub mock {
    my ($name, $body) = @_;
    open my $file, '>', "$mocks/$name" or die "$name: $!\n";
    print {$file} "#!/bin/sh\n$body\n";
    close $file or die "$name: $!\n";
    chmod 0755, "$mocks/$name";
    return;
}

mock('sudo',          'exec "$@"');
mock('dpkg-query',    'case "$*" in *present) echo installed ;; esac');
mock('pg_lsclusters', 'echo "15 main 5432 $CLUSTER postgres"');
mock('apt-get',
    qq{case "\$*" in --simulate*) echo "\$PLAN" ;; *install*) echo "\$*" >$mocks/installed ;; esac});

# Asks for two packages, of which one is missing. `reply` is typed at a terminal, and the other
# arguments are variables. Returns whether the other was installed, and what the script said.
sub install {
    my (%variables) = @_;
    my $reply = delete $variables{reply};
    local %ENV = (%ENV, PATH => "$mocks:$ENV{PATH}", CI => '', CLUSTER => 'online', %variables);
    unlink "$mocks/installed";
    my @command = (
        'bash', '-euc',
        'source "$1/project.sh"; source "$1/packages.sh"; install_packages present absent',
        'test', "$FindBin::Bin/../../scripts/lib");
    my $said = '';
    my @input = defined $reply ? ('<pty<', \$reply, '>pty>', \my $echo) : ('<', '/dev/null');
    my $succeeded = run(\@command, @input, '2>', \$said);
    my $installed = -e "$mocks/installed";
    return ($succeeded && $installed ? 'installed' : $succeeded || $installed ? 'confused' : 'refused')
      . ": $said";
}

my $new = "Inst absent (1 Debian)\nInst postgresql-15 (15.2 Debian)";
my $upgrade = "Inst absent (1 Debian)\nInst postgresql-15 [15.1] (15.2 Debian)";
my $warning = qr/would also upgrade postgresql-15/;

is(install(PLAN => $new), "installed: Installing absent\n", 'installs just what is missing');
like(install(PLAN => "Remv other [1]\n$new", CI => 1), qr/^refused.*would remove other/s, 'removes nothing');
like(install(PLAN => $upgrade), qr/^refused.*$warning.*cluster is running/s, 'spares a running cluster');
like(install(PLAN => $upgrade, CLUSTER => 'online,recovery'), qr/^refused/, 'and a standby');
like(install(PLAN => $upgrade, CLUSTER => 'down'), qr/^installed.*$warning/s, 'upgrades a stopped one');
like(install(PLAN => $upgrade, CI => 'true'), qr/^installed.*$warning/s, 'or any under CI');
like(install(PLAN => $upgrade, reply => "y\n"), qr/^installed.*$warning/s, 'at a terminal, asks');
like(install(PLAN => $upgrade, reply => "\n", CLUSTER => 'down'), qr/^refused.*$warning/s, 'and needs a yes');

done_testing();
