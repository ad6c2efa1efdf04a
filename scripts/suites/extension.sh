# shellcheck shell=bash disable=SC2154
# The suites that test the extension in a server.

# A test that hangs is stopped after this long, which is several times what the slowest takes.
patience=15m

# Runs `make installcheck` with these variables against a new server, and records each test. Its
# files in log/ are named for the number $1.
installcheck() {
  local suite_log=log/$suite.$1 status=0 name verdict
  shift
  new_server "$scratch/install" autovacuum=off # it would change sizes and plans at random
  timeout "$patience" make -s -C "$scratch/source" installcheck "$@" \
    EXTRA_REGRESS_OPTS="--outputdir='$root/$suite_log'" >"$suite_log.log" 2>&1 || status=$?
  end_server "$suite_log-server.log"
  # pg_regress prints "test NAME ... ok" in PostgreSQL 15, and "ok 1 - NAME" later.
  while read -r name verdict; do
    if [[ $verdict == ok ]]; then
      record passed "$name"
    else
      record failed "$name ($suite_log/regression.diffs)"
    fi
  done < <(sed -nE 's/^test +([^ ]+) +\.\.\. +([A-Za-z]+).*/\1 \2/p
                    s/^(ok|not ok) [0-9]+ +- ([^ ]+).*/\2 \1/p' "$suite_log.log")
  if ((status != 0)); then
    head -n 200 "$suite_log/regression.diffs" 2>/dev/null || cat "$suite_log.log"
    grep -qE 'FAILED|^not ok' "$suite_log.log" || record failed "pg_regress ($suite_log.log)"
  fi
}

# Deals the tests named after $1 out to $JOBS servers. $1 is the variable of PGXS that lists them.
installcheck_in_shards() {
  local variable=$1 shard names shards=()
  shift
  need_extension
  for ((shard = 0; shard < JOBS && shard < $#; shard++)); do
    names=$(printf '%s\n' "$@" | sed -n "$((shard + 1))~${JOBS}p" | xargs)
    installcheck "$shard" REGRESS= ISOLATION= "$variable=$names" &
    shards+=($!)
  done
  for shard in "${shards[@]}"; do wait "$shard" || record failed "a server did not run its tests"; done
}

suite_regress() {
  local names
  mapfile -t names < <(names_of "sql/$1.sql" | sed '/^cqap--/d')
  installcheck_in_shards REGRESS "${names[@]}"
}

suite_isolation() {
  local names
  mapfile -t names < <(names_of "test/isolation/specs/$1.spec")
  installcheck_in_shards ISOLATION "${names[@]}"
}

# Prints the folder of the test programs and modules that come with the pg_config $1.
test_support_of() {
  echo "$(dirname "$("$1" --pgxs)")/../test"
}

# Runs the TAP test $1 as the server's user. $CQAP_SOURCE is a readable copy of the checkout, and
# $CQAP_OLD_BINDIR holds the programs of the first server under test, from which to upgrade.
prove_one() {
  local folder=$scratch/$suite/$1 modules status=0
  modules=$(test_support_of "$PG_CONFIG")/perl
  # conda-forge leaves the modules out. Debian's can drive a later server.
  [[ -d $modules ]] || modules=$(test_support_of "$debian_pg_config")/perl
  mkdir "$folder"
  give_to_server_user "$folder"
  as_server_user env -C "$folder" HOME="$folder" TMPDIR="$scratch/$suite" LC_ALL=C.UTF-8 \
    TESTDIR="$folder" TESTDATADIR="$folder/tmp_check" TESTLOGDIR="$folder/tmp_check/log" \
    PATH="$scratch/install$("$PG_CONFIG" --bindir):/usr/bin:/bin" \
    PG_TEST_PORT_DIR="$scratch/$suite" PG_REGRESS="$(test_support_of "$PG_CONFIG")/regress/pg_regress" \
    CQAP_SOURCE="$scratch/source" CQAP_OLD_BINDIR="$scratch/install$("${servers[0]}" --bindir)" \
    timeout "$patience" prove -I "$modules" -I "$scratch/source/test/tap" -I "$scratch/source/test/tap/lib" \
    "$scratch/source/test/tap/$1.pl" || status=$?
  mkdir -p "log/$suite"
  cp -r "$folder/tmp_check/log/." "log/$suite" || true
  return "$status"
}

# These tests spend much of their time waiting, so twice as many run at once.
suite_tap() {
  local name
  need_extension
  mkdir -p "$scratch/$suite"
  give_to_server_user "$scratch/$suite"
  for name in $(names_of "test/tap/$1.pl"); do
    JOBS=$((2 * JOBS)) in_parallel check "$name" prove_one "$name"
  done
}

# Runs the `sql` blocks of README.md in order, in one connection, and stops at the first error.
run_readme() {
  local sql
  sql=$(awk '/^```/ { inside = ($0 == "```sql"); next } inside' "$root/README.md")
  [[ $sql == *cqap_build* ]] || die "README.md has no sql block that builds an index"
  psql -X -a -v ON_ERROR_STOP=1 <<<"$sql"
}

suite_readme() {
  need_extension
  new_server "$scratch/install"
  check example run_readme
  end_server
}
