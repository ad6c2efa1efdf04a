#!/usr/bin/perl
# usage: edges.pl FILE [--header | --no-header] [--columns=SOURCE,TARGET]
#
# Reads a list of edges, as people save them, and prints the psql script that loads it into a table
# `edges`. What it assumed goes to standard error; where it cannot tell, it stops.
use strict;
use warnings;

use Encode qw(decode FB_QUIET);
use Getopt::Long qw(GetOptions);
use IO::Uncompress::Gunzip qw(gunzip $GunzipError);
use List::Util qw(all any first max min uniq);
use Text::CSV_XS;

my ($has_header, $chosen_columns);
GetOptions('header!' => \$has_header, 'columns=s' => \$chosen_columns) or exit 2;
my ($path) = @ARGV;

# 007 is a name, and stays one. Data frames write 7 as 7.0 in a column that has gaps.
my $INTEGER = qr/\A(?:0|-?[1-9][0-9]{0,17})(?:\.0)?\z/;
my $NUMERIC = qr/\A-?[0-9]/;
my $NO_VALUE = qr{\A(?:NA|N/A|\#N/A|NaN|NULL|None|\\N|-)\z}i;
my $NAME_ENDING = qr/(?:[ _-]?(?:node|vertex))?(?:[ _-]?(?:id|name))?\z/i;
my @ROLE_NAMES = (
    qr/\A(?:src|source|from|origin|start|parent)$NAME_ENDING/i,
    qr/\A(?:dst|target|tgt|to|dest(?:ination)?|end|child)$NAME_ENDING/i);
my $ATTRIBUTE_NAME = qr/\A(?:|\#|(?:edge[ _]?)?id|index|row|weight|time(?:stamp)?|date)\z/i;
my $COMMENT = qr/\A\s*(?:\#(?!N\/A)|%)/a;

# The layout is judged from the start of the file. Both limits are generous guesses.
my $SAMPLE_LINES = 200;
my $MOST_TITLE_LINES = 10;

sub fail {
    my ($message) = @_;
    print {*STDERR} "$path: $message\n";
    exit 1;
}

sub note {
    my ($message) = @_;
    print {*STDERR} "$path: $message\n";
    return;
}

# The file's text, with every line ending in a line feed.
sub read_text {
    open my $file, '<:raw', $path or fail("$!");
    my $bytes = do { local $/ = undef; <$file> } // fail("$!");
    close $file;
    if ($bytes =~ /\A\x1f\x8b/) {
        my $packed = $bytes;
        gunzip(\$packed, \$bytes, MultiStream => 1, Strict => 1) or fail("damaged gzip: $GunzipError");
    }
    my $encoding = $bytes =~ /\A(?:\xff\xfe|\xfe\xff)/ ? 'UTF-16' : 'UTF-8';
    my $text = decode($encoding, $bytes, FB_QUIET);    # leaves in $bytes what it cannot decode
    if (length $bytes || $text =~ s/\0.*//s) {
        my $line = 1 + ($text =~ tr/\n//);
        fail("line $line is not $encoding text; convert the file, as in: iconv -f CP1252 -t UTF-8");
    }
    $text =~ s/\A\x{feff}//;
    $text =~ s/\r\n?/\n/g;
    utf8::encode($text);
    return $text;
}

# The first separator that most of these lines have outside quotes.
sub find_separator {
    my (@lines) = @_;
    @lines = map { s/"[^"]*"/x/gr =~ s/\A +| +\z//gr } @lines;
    my $most = sub { my ($pattern) = @_; return 2 * (grep { /$pattern/ } @lines) >= @lines };
    return "\t" if $most->(qr/\t/);
    return ' ' if $most->(qr/\A[0-9]+ +[0-9]+ /);    # a comma further on is in a weight
    return (first { $most->(qr/\Q$_\E/) } ';', ',', '|') // ' ';
}

# A function from a line to its cells, which returns nothing for a line with a quote out of place.
sub make_splitter {
    my ($separator, $lined_up) = @_;
    my $csv = Text::CSV_XS->new({ sep_char => $separator, binary => 1, decode_utf8 => 0 });
    $csv->allow_whitespace(1) if $separator !~ /\s/;
    my $between = $separator eq ' ' ? qr/\s/a : qr/\Q$separator\E/;
    return sub {
        my ($line) = @_;
        my @cells;
        if (index($line, '"') < 0 || $line !~ /(?:\A|$between)\s*"/a) {
            @cells = split $between, $line, -1;
        }
        elsif ($csv->parse($line)) {
            @cells = $csv->fields;
        }
        s/\A(?:\s|\xc2\xa0)+|(?:\s|\xc2\xa0)+\z//ga for grep { /[\s\xa0]/a } @cells;
        return $lined_up ? grep { length } @cells : @cells;
    };
}

# Whether several tabs in a row line columns up, and do not stand around an empty cell.
sub tabs_line_up {
    my (@lines) = @_;
    return 0 if !any { /\t\t[^\t]/ } @lines;
    return 1 == uniq map { scalar(() = /[^\t]+/g) } grep { /\t/ } @lines;
}

# The positions of the cells that name the source and the target, each undefined if none does.
sub named_columns {
    my (@cells) = @_;
    my @columns;
    for my $name (@ROLE_NAMES) {
        push @columns, first { $cells[$_] =~ $name } 0 .. $#cells;
    }
    return @columns;
}

sub names_both_columns {
    my (@cells) = @_;
    return all { defined } named_columns(@cells);
}

sub filled_cells {
    my ($row) = @_;
    return scalar grep { length } @{$row};
}

sub starts_with_integers {
    my ($row) = @_;
    return filled_cells($row) >= 2 && all { $_ eq '' || $_ =~ $INTEGER } @{$row}[ 0, 1 ];
}

# How many of these rows, which start the file, are a title.
sub count_title_rows {
    my (@rows) = @_;
    my @top = 0 .. min($#rows, $MOST_TITLE_LINES);
    my $named = first { names_both_columns(@{ $rows[$_] }) } @top;
    my $numbers = first { starts_with_integers($rows[$_]) } @top;
    return $named if defined $named && $named < ($numbers // @rows);
    if ($numbers && all { starts_with_integers($_) } @rows[ $numbers .. $#rows ]) {
        my $above = $rows[ $numbers - 1 ];
        my $is_header = filled_cells($above) >= 2 && @{$above} <= @{ $rows[$numbers] };
        my @title = @rows[ 0 .. $numbers - 1 - $is_header ];
        return scalar @title if !any { $_->[0] =~ $INTEGER } grep { @{$_} } @title;
    }
    return (first { filled_cells($rows[$_]) >= 2 || ($rows[$_][0] // '') =~ $INTEGER } @top) // 0;
}

# Whether the first row is a header, going by the other rows and by the file's whole text.
sub is_header {
    my ($text, $first, @rows) = @_;
    return $has_header if defined $has_header;
    return 1 if names_both_columns(@{$first});
    return 0 if !@rows || filled_cells($first) < 2 || any { $_ =~ $NUMERIC } @{$first}[ 0, 1 ];
    my $boundary = qr/[\s,;|"]/a;
    return 0 if any { 1 < (() = ${$text} =~ /(?:\A|(?<=$boundary))\Q$_\E(?=$boundary|\z)/g) }
      grep { length } @{$first}[ 0, 1 ];
    for my $column (0 .. $#{$first}) {
        my @values = grep { length } map { $_->[$column] // '' } @rows;
        next if !@values || $first->[$column] eq '' || any { $_ !~ $NUMERIC } @values;
        return $first->[$column] !~ $NUMERIC;
    }
    return fail(qq{cannot tell whether "@{$first}" is a header: pass --header or --no-header});
}

# The positions of the source and the target, under this header if there is one.
sub choose_columns {
    my (@header) = @_;
    if (defined $chosen_columns) {
        my @columns;
        for my $wanted (split /,/, $chosen_columns) {
            my $named = first { $header[$_] eq $wanted } 0 .. $#header;
            push @columns, $named // ($wanted =~ /\A[1-9][0-9]{0,5}\z/ ? $wanted - 1 : fail(qq{has no column "$wanted"}));
        }
        fail('--columns takes two names or numbers, as in --columns=2,3') if @columns != 2;
        return @columns;
    }
    my ($source, $target) = named_columns(@header);
    return ($source, $target) if defined $source && defined $target;
    if (filled_cells(\@header) >= 2 && @header > 2 && any { $_ =~ $ATTRIBUTE_NAME } @header[ 0, 1 ]) {
        fail(qq{cannot tell which of "@header" are the ends of an edge: pass them as in --columns=2,3});
    }
    return ($source // -1) == 1 || ($target // -1) == 0 ? (1, 0) : (0, 1);
}

# Works out how to split a line, on which line the edges start, and in which columns their ends are.
sub find_layout {
    my ($text) = @_;
    my ($number, $separator, $comment, @lines, @numbers) = (0);
    while (@lines < $SAMPLE_LINES && ${$text} =~ /([^\n]*)\n?/g) {
        my $line = $1;
        $number++;
        if (!@lines && $line =~ /\A"?sep=([^\w"])"?[\s,;]*\z/ai) {
            $separator = $1;
        }
        elsif ($line =~ $COMMENT) {
            $comment = $line =~ s/$COMMENT\s*//r if !@lines;
        }
        elsif ($line =~ /[^\s,;"]/a) {
            push @lines,   $line;
            push @numbers, $number;
        }
    }
    pos(${$text}) = 0;
    fail('has no edges') if !@lines;

    # The later half of the sample is past any title.
    my @body = @lines[ min(int($#lines / 2), $MOST_TITLE_LINES) .. $#lines ];
    $separator //= find_separator(@body);
    my $split = make_splitter($separator, $separator eq ' ' || ($separator eq "\t" && tabs_line_up(@lines)));
    my @rows = map { [ $split->($_) ] } @lines;
    my $start = count_title_rows(@rows);
    note("skipped $start line(s) of title") if $start;

    my $width = @{ $rows[$start] };
    my @header = $split->($comment // '');    # the last comment may name the columns
    @header = () if @header != $width || !names_both_columns(@header);
    if (is_header($text, @rows[ $start .. $#rows ])) {
        @header = @{ $rows[ $start++ ] };
        note(qq{took "@header" for a header});
    }
    fail('has no edges') if $start == @rows;
    my @columns = choose_columns(@header);
    if ("@columns" ne '0 1' || filled_cells($rows[$start]) > 2) {
        note(sprintf 'took column %d for the source and column %d for the target', map { $_ + 1 } @columns);
    }
    return { split => $split, spaces => $separator eq ' ', width => $width, first_line => $numbers[$start], columns => \@columns };
}

# Returns the edges in COPY's format, and whether their ends are all integers.
sub read_edges {
    my ($text, $layout) = @_;
    my @columns = @{ $layout->{columns} };
    my $needed = 1 + max(@columns);
    my ($number, $comments, $gaps, $integers, $edges, $uneven) = (0, 0, 0, 1, '');
    while (${$text} =~ /([^\n]*)\n?/g) {
        my $line = $1;
        $number++;
        if ($line =~ $COMMENT) {
            $comments++;
            next;
        }
        next if $number < $layout->{first_line} || $line !~ /[^\s,;"]/a;
        my @cells = $layout->{split}->($line) or fail("line $number has a quote out of place: $line");
        if (@cells < $needed && !($layout->{spaces} && $line !~ /[,;|]/)) {
            fail("line $number does not have two values: $line");
        }
        if ($layout->{spaces}) {
            $uneven //= "line $number" if @cells >= $needed && @cells != $layout->{width};
        }
        elsif (any { length } @cells[ $layout->{width} .. $#cells ]) {
            fail("line $number has more values than the first row: $line");
        }
        my @ends = map { $_ // '' } @cells[@columns];
        if (any { $_ eq '' } @ends) {
            $gaps++;
            next;
        }
        my @names = grep { $_ !~ $INTEGER } @ends;
        $integers = 0 if any { $_ !~ $NO_VALUE } @names;
        $edges .= join("\t", map { s/\\/\\\\/gr =~ s/\t/\\t/gr } @ends) . "\n";
    }
    if ($uneven && !$integers) {
        fail("$uneven has another number of values than the first row; quote names that hold spaces");
    }
    if ($integers) {    # among numbers, NA and the like are empty cells; among names, they are names
        $gaps += $edges =~ s/^(?!-?[0-9][^\t]*\t-?[0-9]).*\n//gm;
        $edges =~ s/\.0\b//g;
    }
    note("skipped $comments line(s) of comments") if $comments;
    note("skipped $gaps row(s) with an empty source or target") if $gaps;
    return ($edges, $integers);
}

my $text = read_text();
my ($edges, $integers) = read_edges(\$text, find_layout(\$text));
fail('has no edges') if $edges eq '';
note('not every value is a plain integer, so all are read as text') if !$integers;
my $type = $integers ? 'bigint' : 'text';
print "CREATE TABLE edges (src $type, dst $type);\nCOPY edges FROM STDIN;\n$edges\\.\n";
