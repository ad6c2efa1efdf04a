# Indexes with pending changes reach this server from an older one, by pg_upgrade or by a dump.
# $CQAP_OLD_BINDIR has the older server's programs. Without it, the two are of the same version.
use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Utils;
use Test::More;

use CqapApplication qw(create_application application_is_restored);
use CqapServer;

# pg_upgrade wants both clusters to agree on checksums, whose default changed in 18.
my @checksums = (init => [ extra => ['--data-checksums'] ]);
my $old = CqapServer->launch('old', empty => 1, bindir => $ENV{CQAP_OLD_BINDIR}, @checksums);
my $summary = create_application($old);
isnt($old->sql('SELECT min(pending_changes) FROM cqap_indexes', 'original'),
    0, 'every index has pending changes');
$old->sql('CREATE DATABASE unattended TEMPLATE original');
$old->sql('ALTER DATABASE unattended SET cqap.auto_refresh = on');
my $old_version = $old->major_version;
my $restored = CqapServer->launch('restored', empty => 1);

# PostgreSQL 15.20 gives every column an option, pg_attver, which any server released before it
# refuses to restore, with or without cqap. The newer server here may be such a one.
if ($restored->sql(
        q{CREATE TEMP TABLE probe (a int);
          SELECT count(attoptions) FROM pg_attribute WHERE attrelid = 'probe'::regclass}) == 0)
{
    $old->sql('UPDATE pg_attribute SET attoptions = NULL WHERE attoptions IS NOT NULL', $_)
      for qw(original unattended);
}

# The newer server's pg_dumpall reads the older server, as PostgreSQL's manual advises.
chdir $PostgreSQL::Test::Utils::tmp_check or die "cannot enter the test's folder: $!";
command_ok([ 'pg_dumpall', '--no-sync', '--file=cluster.sql', '--dbname=' . $old->connstr('postgres') ],
    'the cluster is dumped');
$old->stop;

sub has_arrived {
    my ($new) = @_;
    note "from PostgreSQL $old_version to ", $new->major_version;
    application_is_restored($new, $summary, 'original');
    is($new->sql('TABLE summary', 'unattended'), $summary, 'left alone, the indexes answer rightly');
    $new->await(q{verdicts() = 'index'}, 'unattended');
    is($new->sql('TABLE summary', 'unattended'), $summary, 'and the same once they are rebuilt');
    $new->indexes_are_sound('which is soundly', 'unattended');
    $new->stop;
    return;
}

subtest 'pg_upgrade' => sub {
    my $new = CqapServer->prepare('upgraded', @checksums);
    $new->command_ok(
        [
            'pg_upgrade',
            '--no-sync',
            '--old-bindir=' . $old->config_data('--bindir'),
            '--new-bindir=' . $new->config_data('--bindir'),
            '--old-datadir=' . $old->data_dir,
            '--new-datadir=' . $new->data_dir,
            '--old-port=' . $old->port,
            '--new-port=' . $new->port,
            '--socketdir=' . $new->host ],
        'pg_upgrade succeeds');
    $new->start;
    has_arrived($new);
};

subtest 'dump and restore' => sub {
    my (undef, undef, $errors) = $restored->psql('postgres', '\i cluster.sql', on_error_stop => 0);
    like($errors, qr/\A.*role "\w+" already exists\z/, 'only the superuser was there before');
    has_arrived($restored);
};

done_testing();
