# A test cluster with the extension and graph.sql in its database "postgres".
package CqapServer;

use strict;
use warnings FATAL => 'all';
use parent 'PostgreSQL::Test::Cluster';

use Carp;
use File::Basename qw(dirname);
use PostgreSQL::Test::Utils qw(slurp_file);
use Test::More;
use Time::HiRes qw(usleep);

use CqapSession;

# Makes a server. `settings` are lines of postgresql.conf, and `init` holds arguments for
# Cluster::init. `bindir` has the programs of another PostgreSQL than the one under test. The worker
# is off unless the settings turn it on.
sub prepare {
    my ($class, $name, %options) = @_;
    my @installation = $options{bindir} ? (install_path => dirname($options{bindir})) : ();
    my $self = bless PostgreSQL::Test::Cluster->new($name, @installation), $class;
    $self->init(@{ $options{init} // [] });
    $self->append_conf(
        'postgresql.conf',
        join "\n",
        'cqap.auto_refresh = off',
        'log_statement = none',
        'client_min_messages = warning',
        'jit = off',
        'shared_buffers = 64MB',
        'max_connections = 30',
        @{ $options{settings} // [] });
    return $self;
}

# Makes a server and starts it. Unless it is to be `empty`, it gets the extension and graph.sql.
sub launch {
    my ($class, $name, %options) = @_;
    my $self = $class->prepare($name, %options);
    $self->start;
    $self->sql("CREATE EXTENSION cqap;\n" . script('graph')) unless $options{empty};
    return $self;
}

# The text of a file of SQL in this folder.
sub script {
    my ($name) = @_;
    return slurp_file(dirname(__FILE__) . "/$name.sql");
}

# Runs statements in a new connection and returns what they print. Dies on an error.
sub sql {
    my ($self, $statements, $database) = @_;
    return $self->safe_psql($database // 'postgres', $statements);
}

sub major_version {
    my ($self) = @_;
    return int($self->sql('SHOW server_version_num') / 10_000);
}

# A connection that stays open.
sub session {
    my ($self, $database) = @_;
    return CqapSession->new($self, $database // 'postgres');
}

# Waits until a boolean expression holds. Dies if it never does.
sub await {
    my ($self, $condition, $database) = @_;
    my $deadline = time + $PostgreSQL::Test::Utils::timeout_default;
    my $session = $self->session($database);
    while ($session->sql("SELECT $condition") ne 't') {
        croak "timed out waiting for $condition" if time > $deadline;
        usleep(20_000);
    }
    $session->quit;
    return;
}

# Builds an index that says yes or no and one that lists, both with stored views.
sub build_indexes {
    my ($self, $database) = @_;
    return $self->sql(
        q{SELECT FROM cqap_build('three_hops', hops(3), '256kB');
          SELECT FROM cqap_build('middles', between_in(), '256kB')}, $database);
}

# Tests that every index answers rightly, and by itself.
sub indexes_answer {
    my ($self, $name, $database) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return is($self->sql('SELECT verdicts()', $database), 'index', $name);
}

# Tests that cqap_check finds nothing wrong with any index.
sub indexes_are_sound {
    my ($self, $name, $database) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return is(
        $self->sql(
            'SELECT name, c.* FROM cqap_indexes, cqap_check(quote_ident(name), 50) c', $database),
        '', $name);
}

# How many times an index has been built.
sub generation {
    my ($self, $index) = @_;
    return $self->sql(
        qq{SELECT substring(input_tables[1]::text FROM '(\\d+)_input')
           FROM cqap_indexes WHERE name = '$index'});
}

1;
