# shellcheck shell=bash
# The suites that read the sources and run none.

suite_format() {
  check sources find src test bench \( -name '*.cpp' -o -name '*.h' \) \
    -exec clang-format-14 --dry-run --Werror {} +
}

suite_shell() {
  local scripts
  mapfile -t scripts < <(grep -rlE '^#(!/bin/(ba)?sh| shellcheck shell=)' .ci scripts bench test)
  check scripts shellcheck "${scripts[@]}"
}

suite_perl() {
  local file
  while read -r file; do
    in_parallel check "${file##*/}" perlcritic --profile .perlcriticrc "$file"
  done < <(find test scripts -name '*.p[lm]')
}

# Tests need no type annotations, but their code is checked all the same.
suite_python() {
  local file strictness
  while read -r file; do
    strictness=--strict
    [[ $file != ./test/* ]] || strictness=--check-untyped-defs
    check "flake8-${file##*/}" flake8 --max-line-length 100 "$file"
    check "mypy-${file##*/}" mypy --cache-dir build/mypy --ignore-missing-imports "$strictness" "$file"
  done < <(find . \( -path './build*' -o -path ./log -o -path ./.git \) -prune -o -name '*.py' -print)
  [[ ${strictness:-} ]] || record skipped "the tree has no Python"
}

suite_tidy() {
  check sources scripts/tidy
}
