# shellcheck shell=bash disable=SC2154
# The suites that test the scripts. scripts/demo compares its own answers with plain SQL's.

run_demo() {
  local output
  awk 'BEGIN { print "source,target"; for (i = 0; i < 2000; i++) print "n" i * i % 307 ",n" i % 293 }' |
    gzip >"$scratch/edges.csv.gz"
  output=$("$scratch/source/scripts/demo" --psql "$scratch/edges.csv.gz" \
    <<<"SELECT count(*) || ' edges at the prompt' FROM edges")
  echo "$output"
  [[ $output == *speed-up*'2000 edges at the prompt'* ]]
}

suite_installer() {
  check packages prove test/scripts/packages.pl
}

suite_demo() {
  check files prove test/demo/edges.pl
  need_extension
  check tour run_demo
}
