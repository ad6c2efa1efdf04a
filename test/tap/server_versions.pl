# What PostgreSQL 16, 17 and 18 changed under us. Each case runs on every server that can express it.
# worker.pl covers the order of lock requests, and old_snapshots.pl covers old_snapshot_threshold.
use strict;
use warnings FATAL => 'all';

use Test::More;

use CqapServer;

my $server = CqapServer->launch('server_versions');
my $major = $server->major_version;
my $session = $server->session;
$session->sql('CALL add_edges(2000); CREATE ROLE alice; CREATE ROLE bob');

# The query for the nodes between $1 and $2.
sub between_in { my ($source) = @_; return $session->sql("SELECT between_in('" . ($source // 'edges') . "')") }

sub build {
    my ($name, $query) = @_;
    return $session->sql("SELECT FROM cqap_build('$name', \$q\$$query\$q\$, '256kB')");
}

# Tests that an index of the query answers as PostgreSQL does, before and after the statements in
# $change, that its plain SQL does, and that the query itself does with the rewrite on.
sub agrees {
    my ($name, $query, $change) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    build('tested', $query);
    my $verdicts = $session->sql(
        qq{SELECT verdict('tested'); $change; SELECT verdict('tested');
           SET cqap.strategy = sql; SELECT left(verdict('tested'), 3); RESET cqap.strategy});
    my $statement = $query =~ s/\$(\d)/$1/gr;
    my ($rewritten, $plain) = map {
        $session->sql("SET cqap.rewrite = $_; SELECT r::text FROM ($statement) r ORDER BY 1")
    } qw(on off);
    $session->sql(q{SELECT cqap_drop('tested')});
    return is("$verdicts\n$rewritten", "index\nindex\nsql\n$plain", $name);
}

sub needs_version {
    my ($first) = @_;
    plan skip_all => "needs PostgreSQL $first" if $major < $first;
    return;
}

# The SQLSTATE with which a statement ends for a role, or "ok".
sub outcome {
    my ($role, $statement) = @_;
    $session->sql("SET ROLE $role");
    my $messages = $session->messages($statement);
    $session->sql('RESET ROLE');
    return $messages =~ /ERROR:\s+(\w{5})/ ? $1 : 'ok';
}

subtest '16: privileges are apart from the range table' => sub {
    $session->sql(
        q{CREATE TABLE hidden AS SELECT 3 AS node, 0 AS secret;
          CREATE VIEW inner_view AS SELECT src, dst FROM edges;
          CREATE VIEW outer_view AS SELECT * FROM inner_view;
          CREATE VIEW hidden_view WITH (security_invoker) AS SELECT node FROM hidden;
          ALTER VIEW inner_view OWNER TO alice;
          ALTER VIEW outer_view OWNER TO bob;
          CREATE ROLE reader});
    my $query = q{WITH near AS (SELECT * FROM outer_view)
      SELECT DISTINCT a.dst FROM near a JOIN near b ON b.src = a.dst
      WHERE a.src = $1 AND b.dst = $2 AND NOT EXISTS (SELECT FROM hidden_view WHERE node = a.dst)};
    my @privileges = (
        [ '(src, dst) ON edges',      'alice' ],
        [ 'ON inner_view',            'bob' ],
        [ '(src, dst) ON outer_view', 'reader' ],
        [ 'ON hidden_view',           'reader' ],
        [ '(node) ON hidden',         'reader' ]);
    $session->sql("GRANT SELECT $_->[0] TO $_->[1]") for @privileges;
    build('viewed', $query);
    $session->sql("PREPARE plain AS $query");
    my $outcomes = sub {
        return join ' ', map { outcome('reader', $_) } 'EXECUTE plain(1, 1)',
          'SET cqap.strategy = sql; SELECT FROM viewed(1, 1)',
          'RESET cqap.strategy; SELECT FROM viewed(1, 1)';
    };
    is($outcomes->(), 'ok ok ok', 'the privileges that the query needs are enough');
    is($session->sql(q{SET ROLE reader; SELECT verdict('viewed'); RESET ROLE}),
        'index', 'for the index to answer');
    for my $privilege (@privileges, [ '(dst) ON edges', 'alice' ], [ '(dst) ON outer_view', 'reader' ]) {
        my ($what, $role) = @{$privilege};
        $session->sql("REVOKE SELECT $what FROM $role");
        is($outcomes->(), '42501 42501 42501', "$role needs SELECT $what");
        $session->sql("GRANT SELECT $what TO $role");
    }
    $session->sql(q{SELECT cqap_drop('viewed')});
};

subtest '16: columns above an outer join are marked' => sub {
    agrees(
        'an outer join in a filter',
        q{SELECT DISTINCT a.dst FROM edges a JOIN edges b ON b.src = a.dst
          WHERE a.src = $1 AND b.dst = $2 AND NOT EXISTS (
            SELECT FROM edges c LEFT JOIN (SELECT id, 1 AS one FROM edges) d ON d.id = 9 * c.id
            WHERE c.id = a.dst + 220 AND d.one IS NULL)},
        'CALL change_edges()');
};

subtest '16: the marks go when an outer join does' => sub {
    my $join = 'FROM edges a LEFT JOIN edges b ON b.src = a.dst';
    my %queries = (
        'it becomes an inner join' => "SELECT DISTINCT a.dst $join WHERE a.src = \$1 AND b.dst = \$2",
        'it becomes NOT EXISTS'    => "SELECT DISTINCT a.dst $join AND b.dst = \$2 WHERE a.src = \$1 AND b.id IS NULL",
        'a chain becomes EXISTS'   => qq{SELECT DISTINCT a.dst $join LEFT JOIN edges c ON c.src = b.dst
            WHERE a.src = \$1 AND (a.dst = \$2 OR b.dst = \$2 OR (c.dst = \$2 AND c.id > b.id))},
        'it stays, above the core' => q{SELECT DISTINCT a.dst, c.dst AS far
            FROM edges a JOIN edges b ON b.src = a.dst LEFT JOIN edges c ON c.id = 9 * a.dst
            WHERE a.src = $1 AND b.dst = $2});
    agrees($_, $queries{$_}, 'CALL change_edges()') for sort keys %queries;
};

subtest '16: a bulk insert adds many pages at a time' => sub {
    $session->sql(
        q{CREATE TABLE many AS
          SELECT node(2 * i, 3000) AS src, node(2 * i + 1, 3000) AS dst FROM generate_series(1, 30000) i});
    build('sized', between_in('many'));
    for my $budget ('160kB', '400kB', '700kB') {
        my ($used, $allowed, @tables) = split /[|,]/, $session->sql(
            qq{SELECT (SELECT sum(pg_total_relation_size(t)) FROM unnest(stored_tables) t), budget_bytes,
                      array_to_string(stored_tables || input_tables, ',')
               FROM cqap_refresh('sized', '$budget')});
        ok($used > 0 && $used <= $allowed, "views are stored within $budget");
        is($session->sql("SELECT pg_relation_size('$_') / 8192 - count(*) FROM $_"),
            0, 'and no page is empty')
          for @tables;
    }
    $session->sql('DROP TABLE many CASCADE');
};

subtest '17: SET EXPRESSION rewrites a column, perhaps with event triggers off' => sub {
    needs_version(17);
    $session->sql(
        q{CREATE TABLE shifted (src int, raw int, dst int GENERATED ALWAYS AS (raw) STORED);
          CREATE TABLE shifted_child () INHERITS (shifted);
          INSERT INTO shifted_child SELECT src, dst FROM edges});
    build('shifting', between_in('shifted'));
    my $shift = 0;
    for my $setting ('on', 'off') {
        for my $table ('shifted', 'shifted_child') {
            $shift++;
            $server->sql(
                "SET event_triggers = $setting;
                 ALTER TABLE $table ALTER dst SET EXPRESSION AS (raw + $shift)");
            like($session->sql(q{SELECT verdict('shifting')}),
                qr/^sql/, "plain SQL answers after $table changes with event_triggers $setting");
            is($session->sql(q{SELECT FROM cqap_refresh('shifting'); SELECT verdict('shifting')}),
                'index', 'until a refresh');
        }
    }
    $session->sql('DROP TABLE shifted CASCADE');
};

subtest '17: pg_maintain may maintain our tables' => sub {
    needs_version(17);
    build('kept', between_in());
    $session->sql('CREATE ROLE janitor IN ROLE pg_maintain; CALL change_edges()');
    my @tables = split /\n/,
      $session->sql(q{SELECT relname FROM pg_class WHERE relname ~ '^cqap_\d+_' AND relkind = 'r'});
    cmp_ok(scalar @tables, '>=', 3, 'the index has tables');
    for my $table (@tables) {
        is(outcome('janitor', "VACUUM (FULL, ANALYZE) $table; REINDEX TABLE $table"),
            'ok', 'it may rewrite one');
        is(outcome('janitor', "TABLE $table"), '42501', 'but not read it');
    }
    is($session->sql(q{SET ROLE janitor; SELECT count(*) FROM pg_stats WHERE tablename ~ '^cqap_'; RESET ROLE}),
        0, 'nor its statistics');
    is(outcome('janitor', q{SELECT cqap_refresh('kept')}), '42501', 'only an owner refreshes');
    is($session->sql(q{CALL change_edges(); SELECT verdict('kept')}), 'index', 'the index still answers');
    $session->sql(q{SELECT cqap_drop('kept')});
};

subtest '17: transaction_timeout does not stop the worker' => sub {
    needs_version(17);
    build('slow', between_in('gated'));
    $session->sql(
        q{SELECT pg_advisory_lock(1); ALTER DATABASE postgres SET transaction_timeout = '300ms'});
    $session->sql(
        q{SET cqap.auto_refresh = on; TRUNCATE edges; CALL add_edges(2000); SELECT FROM slow(1, 1)});
    my $deadline = time + $PostgreSQL::Test::Utils::timeout_default;
    my $outlasted = 'f';
    while ($outlasted ne 't' && time < $deadline) {
        $outlasted = $session->sql(
            q{SELECT FROM pg_sleep(0.05);
              SELECT EXISTS (SELECT FROM workers JOIN pg_stat_activity USING (pid)
                             WHERE clock_timestamp() - xact_start > '600ms')});
    }
    is($outlasted, 't', 'a refresh outlasts it');
    $session->sql(
        q{ALTER DATABASE postgres RESET transaction_timeout; RESET cqap.auto_refresh;
          SELECT pg_advisory_unlock_all()});
    $server->await(q{verdict('slow') = 'index'});
    $session->sql(q{SELECT cqap_drop('slow')});
};

subtest '17: there are more ways to write a row, or to pass one over' => sub {
    needs_version(17);
    $session->sql('CREATE TABLE merged AS TABLE edges; CREATE VIEW merged_view AS TABLE merged');
    agrees(
        'MERGE through a view, for rows that its source lacks',
        between_in('merged'),
        q{MERGE INTO merged_view m USING (SELECT * FROM edges WHERE src <> 2 UNION SELECT -1, 450, 1) e
          ON e.id = m.id
          WHEN NOT MATCHED BY SOURCE THEN DELETE
          WHEN NOT MATCHED THEN INSERT VALUES (e.id, e.src, e.dst)
          WHEN MATCHED AND m.src = 30 THEN UPDATE SET dst = 1});
    agrees(
        'COPY that skips bad rows',
        between_in('merged'),
        q{COPY merged FROM PROGRAM 'printf "%s\n" -2,499,7 -3,seven,2 -4,7,200'
          WITH (FORMAT csv, ON_ERROR ignore)});
    $session->sql('DROP TABLE merged CASCADE');
};

subtest '17: maintenance runs with a search path of its own' => sub {
    needs_version(17);
    build('maintained', between_in());
    $session->sql(
        q{CREATE MATERIALIZED VIEW copied AS SELECT * FROM maintained(1, 1) WITH NO DATA;
          CALL change_edges(); REFRESH MATERIALIZED VIEW copied});
    my $plain = between_in() =~ s/\$\d/1/gr;
    is($session->sql('TABLE copied ORDER BY 1'), $session->sql("$plain ORDER BY 1"),
        'a materialized view can call the index');
    $session->sql(q{DROP MATERIALIZED VIEW copied; SELECT cqap_drop('maintained')});
};

subtest '17: a collation may be built in' => sub {
    needs_version(17);
    $session->sql(
        q{CREATE COLLATION by_code_point (provider = builtin, locale = 'C');
          CREATE TABLE lettered AS
          SELECT src, chr(65 + dst % 58) COLLATE by_code_point AS letter FROM edges});
    agrees(
        'it orders and compares',
        q{SELECT DISTINCT letter FROM lettered WHERE src IN ($1, $2) AND letter > 'W'
          ORDER BY letter LIMIT 4},
        q{INSERT INTO lettered VALUES (1, 'Wa'), (450, 'b')});
    $session->sql('DROP TABLE lettered CASCADE');
};

subtest '18: virtual columns are not in the heap' => sub {
    needs_version(18);
    $session->sql(
        q{CREATE TABLE mirrored (id int, src int, raw int,
            dst int GENERATED ALWAYS AS (499 - raw) VIRTUAL,
            label text COLLATE "C" GENERATED ALWAYS AS (raw::text) VIRTUAL) PARTITION BY HASH (id);
          CREATE TABLE mirrored_0 PARTITION OF mirrored FOR VALUES WITH (MODULUS 2, REMAINDER 0);
          CREATE TABLE mirrored_1 PARTITION OF mirrored FOR VALUES WITH (MODULUS 2, REMAINDER 1);
          INSERT INTO mirrored SELECT id, src, 499 - dst FROM edges;
          CREATE VIEW mirror AS SELECT src, dst FROM mirrored});
    my $change = q{UPDATE mirrored SET raw = 497 WHERE id % 50 = 0 AND raw <> 497;
      DELETE FROM mirrored WHERE id = (SELECT min(id) FROM mirrored WHERE src = 1);
      INSERT INTO mirrored VALUES (0, 450, 498), (0, 1, 0)};
    my %queries = (
        'as a key'         => between_in('mirrored'),
        'under a view'     => between_in('mirror'),
        'in USING'         => 'SELECT count(*) FROM mirrored a JOIN mirrored b USING (dst) WHERE a.src = $1 AND b.src = $2',
        'as a group'       => 'SELECT label, count(*) FROM mirrored WHERE src IN ($1, $2) GROUP BY label',
        'from a subquery'  => q{SELECT DISTINCT label FROM mirrored a
            WHERE src = $1 AND EXISTS (SELECT FROM edges WHERE src = a.dst AND dst = $2)},
        'with overlapping arms' => 'SELECT count(*) FROM mirrored WHERE src = $1 OR dst = $2',
        'in an outer join that is an inner one' => q{SELECT DISTINCT a.dst
            FROM edges a LEFT JOIN mirrored m ON m.src = a.dst WHERE a.src = $1 AND m.dst = $2},
        'above the core' => q{SELECT DISTINCT a.id, m.label
            FROM edges a JOIN edges b ON b.src = a.dst LEFT JOIN mirrored m ON m.id = a.id
            WHERE a.src = $1 AND b.dst = $2},
        'under an outer join'   => q{SELECT DISTINCT dst FROM edges a WHERE src IN ($1, $2) AND NOT EXISTS (
            SELECT FROM hidden LEFT JOIN mirrored m ON m.id = a.dst WHERE m.dst > 50)});
    agrees($_, $queries{$_}, $change) for sort keys %queries;

    build('mirroring', between_in('mirrored'));
    $server->sql('ALTER TABLE mirrored ALTER dst SET EXPRESSION AS (500 - raw)');
    like($session->sql(q{SELECT verdict('mirroring')}), qr/^sql/, 'a new expression is noticed');
    $server->sql('ALTER TABLE mirrored_0 ALTER dst SET EXPRESSION AS (raw)');
    is($session->sql(q{SELECT FROM cqap_refresh('mirroring'); SELECT verdict('mirroring')}),
        'index', 'and a partition may have its own');
    $session->sql('DROP TABLE mirrored CASCADE');
};

subtest '18: some constraints promise nothing' => sub {
    needs_version(18);
    $session->sql(
        q{CREATE TABLE notes (id int UNIQUE, src int, body text);
          INSERT INTO notes VALUES (NULL, 1, '1'), (NULL, 1, '2'), (5, 1, '3');
          ALTER TABLE notes ADD CONSTRAINT has_id NOT NULL id NOT VALID;
          CREATE TABLE stays (room int4range, during int4range, src int, dst int,
                              PRIMARY KEY (room, during WITHOUT OVERLAPS));
          INSERT INTO stays VALUES ('[1,2)', '[1,2)', 1, 1), ('[1,2)', '[2,3)', 1, 1);
          CREATE TABLE pointers (src int, dst int REFERENCES edges NOT ENFORCED);
          INSERT INTO pointers VALUES (1, 5), (1, -5)});
    my $notes = 'FROM edges e JOIN notes n ON n.src = e.dst WHERE e.src IN ($1, $2)';
    my $change = q{UPDATE notes SET id = id + 1 WHERE body = '3'};
    agrees('NOT NULL NOT VALID makes no key', "SELECT DISTINCT n.id, n.body $notes", $change);
    agrees('and leaves NULLs that count() passes over', "SELECT count(n.id) $notes", $change);
    agrees(
        'WITHOUT OVERLAPS does not make its first column a key',
        'SELECT DISTINCT room FROM stays WHERE src = $1 AND dst = $2',
        q{INSERT INTO stays VALUES ('[1,2)', '[3,4)', 1, 1)});
    agrees(
        'a foreign key that is NOT ENFORCED may lead nowhere',
        'SELECT count(*) FROM pointers p JOIN edges e ON e.id = p.dst WHERE p.src IN ($1, $2)',
        'INSERT INTO pointers VALUES (2, -6)');
    $session->sql('DROP TABLE notes, stays, pointers CASCADE');
};

subtest '18: grouping has a range table entry' => sub {
    agrees(
        'groups in the select list, HAVING and a subquery',
        q{SELECT a.dst % 7 AS bucket, (SELECT b.dst + 1) AS next, count(*)
          FROM edges a JOIN edges b ON b.src = a.dst WHERE a.src = $1 AND b.dst = $2
          GROUP BY a.dst % 7, b.dst HAVING a.dst % 7 <> 3 AND count(*) > 0},
        'CALL change_edges()');
    agrees(
        'grouping sets above the core',
        q{SELECT DISTINCT a.dst % 7 AS bucket, count(*) FROM edges a JOIN edges b ON b.src = a.dst
          LEFT JOIN edges c ON c.id = 9 * a.dst
          WHERE a.src = $1 AND b.dst = $2 AND c.id IS NULL GROUP BY ROLLUP (a.dst % 7)},
        'CALL change_edges()');
    agrees(
        'groups within a filter',
        q{SELECT DISTINCT a.dst FROM edges a WHERE a.src IN ($1, $2) AND NOT EXISTS (
            SELECT FROM edges b WHERE b.src = a.dst GROUP BY ROLLUP (b.dst)
            HAVING b.dst IS NULL AND count(*) > 5)},
        'CALL change_edges()');
};

# A block is always stored whole and in line, however well it would compress.
subtest '18: a tuple descriptor has two copies of each attribute' => sub {
    $session->sql('CREATE TABLE tiny AS SELECT 1 AS src, 1 AS dst');
    build('small', between_in('tiny'));
    my $table = $session->sql(q{SELECT input_tables[1] FROM cqap_indexes WHERE name = 'small'});
    is($session->sql("SELECT bool_and(pg_column_size(block) > length(block)) FROM $table"),
        't', 'no block is compressed');
};

subtest '18: an AFTER trigger runs as the role that queued it' => sub {
    $session->sql(
        q{CREATE ROLE inserter; GRANT INSERT ON edges TO inserter;
          CREATE FUNCTION become_inserter() RETURNS int LANGUAGE sql
          AS $$ SELECT length(set_config('role', 'inserter', true)) $$});
    agrees(
        'a role with no right to the index has its rows logged',
        between_in(),
        q{INSERT INTO edges VALUES (-1, 450, 499) RETURNING become_inserter() \g /dev/null
          SET ROLE inserter; INSERT INTO edges VALUES (-2, 499, 200); RESET ROLE});
};

$session->quit;

done_testing();
