# shellcheck shell=bash
# What every script needs to know about the checkout and the machine.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)

readonly supported_majors=(15 16 17 18)
readonly debian_major=15 # what Debian 12 has
readonly debian_pg_config=/usr/lib/postgresql/$debian_major/bin/pg_config

# Whether $1 is one of the other arguments.
is_among() {
  [[ " ${*:2} " == *" $1 "* ]]
}

# Prints the major version of the server whose pg_config is $1.
major_of() {
  "$1" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/'
}

# Whether the pg_config $1 is of a supported server that is installed with its headers.
is_usable_server() {
  command -v "$1" >/dev/null && is_among "$(major_of "$1" 2>&1)" "${supported_majors[@]}" &&
    [[ -x $("$1" --bindir)/postgres && -f $("$1" --includedir-server)/postgres.h ]]
}

# The scripts work with the server that $PG_CONFIG names, or else the pg_config on the PATH. If that
# will not do they use Debian's, and install it.
if [[ -z ${PG_CONFIG:-} ]]; then
  PG_CONFIG=$debian_pg_config
  if is_usable_server pg_config; then PG_CONFIG=$(pg_config --bindir)/pg_config; fi
fi
JOBS=${JOBS:-$(nproc)}
export PG_CONFIG JOBS

die() {
  echo "${0##*/}: $*" >&2
  exit 1
}

# Prints the comment at the head of the running script.
print_usage() {
  sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"
}

usage_error() {
  print_usage >&2
  exit 2
}

# Builds the extension from the source tree $2 (default: this checkout) and installs it under the
# DESTDIR $1, readable by all. The modules are replaced, not overwritten, so that a running
# backend keeps the ones that it has loaded.
stage_extension() {
  local destdir=$1 tree=${2:-$root}
  make -s -k -C "$tree" -j "$JOBS" >&2 || return
  (umask 022 && make -s -C "$tree" install DESTDIR="$destdir" >&2)
}

# Builds the CMake target $2 in the folder $1 of the checkout. Other arguments configure it.
cmake_build() {
  local folder=$root/$1 target=$2
  shift 2
  cmake -S "$root" -B "$folder" -G Ninja "$@" >/dev/null || return
  ninja -C "$folder" --quiet -k 0 -j "$JOBS" "$target" >&2
}
