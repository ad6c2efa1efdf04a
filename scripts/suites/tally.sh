# shellcheck shell=bash disable=SC2154
# Runs suites and counts their tests. A suite is a function suite_NAME that takes a pattern of test
# names. It runs in a subshell that stops at the first error, so outcomes are kept in a file.

# Records that the test $2 has the outcome $1: passed, failed or skipped.
record() {
  echo "$1 $suite: $2" >>"$scratch/outcomes"
}

# Runs a command as the test $1. What it prints is kept in log/, and shown if it fails.
check() {
  local name=$1 log=$root/log/$suite-$1.log status
  shift
  # Within an `if`, bash would let a function run on past an error.
  set +e
  (
    set -e
    "$@"
  ) >"$log" 2>&1 </dev/null
  status=$?
  set -e
  if ((status == 0)); then
    record passed "$name"
  else
    tail -n 200 "$log"
    record failed "$name (${log#"$root"/})"
  fi
}

# Runs a command in the background, once fewer than $JOBS are running.
in_parallel() {
  while (($(jobs -rp | wc -l) >= JOBS)); do wait -n || true; done
  "$@" &
}

# Prints the names, without folder or suffix, of the files that match the pattern $1.
names_of() {
  { compgen -G "$1" || true; } | sed 's|/$||; s|.*/||; s|\.[^.]*$||' | LC_ALL=C sort
}

# Prints how many tests have the outcome $1, in the suite $2 or in all.
count() {
  grep -c "^$1 ${2:+$2:}" "$scratch/outcomes" || true
}

# Runs the tests of the suite $1 that match $2, and reports them under the name $1$3. A suite that
# stops early or finds no test has failed.
run_suite() {
  local suite=$1${3:-} start=$SECONDS before status
  before=$(count '[a-z]*' "$suite")
  set +e
  (
    set -e
    "suite_$1" "$2"
    wait
  )
  status=$?
  set -e
  if ((status != 0)); then
    record failed "did not run to its end"
  elif (($(count '[a-z]*' "$suite") == before)); then
    record failed "has no test named $2"
  fi
  printf '== %-13s passed %d, failed %d, in %d s\n' "$suite" "$(count passed "$suite")" \
    "$(count failed "$suite")" $((SECONDS - start))
}

# Fails if any test did.
print_tally() {
  local skipped
  skipped=$(count skipped)
  echo
  grep -v '^passed' "$scratch/outcomes" || true
  echo "$(count passed) passed, $(count failed) failed$( ((skipped == 0)) || echo ", $skipped skipped")"
  (($(count failed) == 0))
}
