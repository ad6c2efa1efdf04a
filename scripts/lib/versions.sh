# shellcheck shell=bash disable=SC2154
# Finds a server of each supported version. Debian 12 has one, and conda-forge has the others.

# Prints the folder in which servers from conda-forge are kept between runs. Root runs them as
# "postgres", who cannot enter its home.
server_cache() {
  if [[ ${CQAP_SERVER_CACHE:-} ]]; then
    realpath -m "$CQAP_SERVER_CACHE"
  elif ((EUID == 0)); then
    echo /var/cache/cqap
  else
    echo "${XDG_CACHE_HOME:-$HOME/.cache}/cqap"
  fi
}

# Installs the major version $1 in the folder $2, unless an earlier run has finished doing so.
install_from_conda_forge() {
  [[ ! -e $2/complete ]] || return 0
  command -v micromamba >/dev/null ||
    die "PostgreSQL $1 is not installed, and neither is micromamba, which could fetch it"
  echo "Fetching PostgreSQL $1 from conda-forge into $2" >&2
  rm -rf "$2"
  (umask 022 && mkdir -p "${2%/*}" &&
    micromamba create --quiet --yes --prefix "$2" --channel conda-forge "postgresql=$1" >&2) ||
    die "could not fetch PostgreSQL $1"
  touch "$2/complete"
}

# Prints the pg_config of the server $1, which is a major version or a pg_config already.
obtain_server() {
  local pg_config=$1 prefix
  if [[ $1 =~ ^[0-9]+$ ]]; then
    is_among "$1" "${supported_majors[@]}" ||
      die "PostgreSQL $1 is not one of the supported versions: ${supported_majors[*]}"
    pg_config=/usr/lib/postgresql/$1/bin/pg_config
    if ! is_usable_server "$pg_config"; then
      prefix=$(server_cache)/postgresql-$1
      install_from_conda_forge "$1" "$prefix"
      pg_config=$prefix/bin/pg_config
    fi
  fi
  is_usable_server "$pg_config" ||
    die "$pg_config is not of a server with headers, of a version among ${supported_majors[*]}"
  as_server_user test -x "$("$pg_config" --bindir)/postgres" ||
    die "the server's account cannot run the programs in $("$pg_config" --bindir)"
  echo "$("$pg_config" --bindir)/pg_config"
}
