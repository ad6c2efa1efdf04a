# The demo reads an edge file however it was saved, or says what is wrong with it.
use strict;
use warnings;

use Encode qw(encode);
use File::Temp qw(tempdir);
use FindBin;
use IO::Compress::Gzip qw(gzip);
use IPC::Run qw(run);
use Test::More;

my $path = tempdir(CLEANUP => 1) . '/edges';

my $message;    # what the last conversion said

# The script for a file of these bytes, or else the message.
sub convert {
    my ($bytes, @options) = @_;
    open my $file, '>:raw', $path or die "$path: $!\n";
    print {$file} $bytes;
    close $file or die "$path: $!\n";
    my @command = ($^X, "$FindBin::Bin/../../scripts/tour/edges.pl", $path, @options);
    my $script;
    return run(\@command, '>', \$script, '2>', \$message) ? $script : $message;
}

sub script {
    my ($type, $rows) = @_;
    return "CREATE TABLE edges (src $type, dst $type);\nCOPY edges FROM STDIN;\n$rows\\.\n";
}

my $plain = "1\t2\n2\t30\n";
gzip(\$plain, \my $packed);
my %spellings = (
    'tabs'                   => $plain,
    'commas'                 => "1,2\n2, 30",
    'semicolons'             => "1;2;\n2;30;\n;;\n",
    'spaces'                 => "  1   2\n 2  30 \n",
    'comments and gaps'      => "# From, To\n\n1\t2\n# more\n2\t30\n\n",
    'a header'               => "voter,candidate\n1,2\n2,30\n",
    'quotes'                 => qq{"from id","to id"\n"1","2"\n"2", "30"\n},
    'CRLF'                   => "1,2\r\n2,30\r\n",
    'CR'                     => "1,2\r2,30\r",
    'a byte-order mark'      => "\xef\xbb\xbf$plain",
    'UTF-16'                 => encode('UTF-16', $plain),
    'gzip'                   => $packed,
    'weights and times'      => "1,2,0.5,2024-01-02 10:00\n2,30,,2024-01-03 11:00\n",
    'decimal commas'         => "1 2 0,5\n2 30 1,5\n",
    'attributes of any size' => "% sym\n1 2 {}\n2 30 {'weight': 3}\n",
    'tabs that line up'      => "1\t\t2\n2\t30\n",
    'a title'                => "Who follows whom\n\nsource,target\n1,2\n2,30\n",
    'a title with commas'    => "Votes, by year, 2024\nExported today,\nvoter,candidate\n1,2\n2,30\n",
    'a title and no header'  => "Who follows whom\n1 2\n2 30\n",
    'a sep= line'            => "sep=|\na,b|c\n1|2\n2|30\n",
    'the target first'       => "Target;Source\n2;1\n30;2\n",
    'that in a comment'      => "# ToNodeId\tFromNodeId\n2\t1\n30\t2\n",
    'named columns anywhere' => "id,to,weight,from\n1,2,9,1\n2,30,9,2\n",
    'integers as floats'     => "1,2.0\n2,30.0\n",
);
is(convert($spellings{$_}), script('bigint', $plain), "reads $_") for sort keys %spellings;

is(convert("007,7\n7,8\n"), script('text', "007\t7\n7\t8\n"), 'leading zeros are kept');
is(convert(qq{"a, b",voil\xc3\xa0\nvoil\xc3\xa0,\\.\n}),
    script('text', "a, b\tvoil\xc3\xa0\nvoil\xc3\xa0\t\\\\.\n"), 'names stay text');
is(convert("source,target\na,b\n"), script('text', "a\tb\n"), 'knows the usual column names');
like(convert("a,b\nc,d\n"), qr/--header or --no-header/, 'does not guess at a header');
is(convert("a,b\nc,d\n", '--header'),    script('text', "c\td\n"),       '--header');
is(convert("a,b\nc,d\n", '--no-header'), script('text', "a\tb\nc\td\n"), '--no-header');

is(convert("Friends\nto,from,since\nb,a,2020\n"), script('text', "a\tb\n"), 'all at once, with names');
is(convert("who,whom,weight\na,b,1\nc,d,2\n"), script('text', "a\tb\nc\td\n"), 'weights give a header away');
like(convert("id,voter,candidate\n7,1,2\n"), qr/--columns/, 'does not take a row number for a node');
is(convert("id,voter,candidate\n7,1,2\n", '--columns=voter,3'), script('bigint', "1\t2\n"), '--columns');

for my $gaps ("1,2\n,5\n6,\n2,30\n", "1\t2\t9\n\t5\t9\n6\t\t9\n2\t30\t9\n", "1 2\n5\n6 NA\n2 30\n") {
    is(convert($gaps), script('bigint', $plain), 'skips rows with an empty cell');
    like($message, qr/skipped 2 row/, 'and says how many');
}
is(convert("from,to\nNA,EU\n"), script('text', "NA\tEU\n"), 'among names, NA is one');

like(convert("a b\nb New York\n"), qr/line 2 has another number of values/, 'a name with a space');
like(convert("1,2\n3\n"),         qr/line 2 does not have two values/, 'too few values');
like(convert("1,2\n1,000,3\n"),   qr/line 2 has more values/,          'too many values');
like(convert("1,2\ncaf\xe9,3\n"), qr/line 2 is not UTF-8/,             'another encoding');
like(convert(substr $packed, 0, -6), qr/damaged gzip/, 'a truncated archive');
like(convert("# nothing\n"),         qr/has no edges/, 'no rows');

done_testing();
