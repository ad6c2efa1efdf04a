# shellcheck shell=bash
# A throwaway PostgreSQL server that lives in one folder:
#
#   data/       the cluster
#   install/    a DESTDIR with the extension and a mirror of PostgreSQL, which runs from there
#   server.log
#   env         the variables that lead a client to it
#
# It listens only on a socket in that folder, which nobody but its owner can enter. So any number
# can run at once, and none needs a password. The server never reads the checkout.

# The server refuses to run as root. Root lends it the account that Debian's package made.
as_server_user() {
  if ((EUID == 0)); then
    setpriv --reuid postgres --regid postgres --init-groups "$@"
  else
    "$@"
  fi
}

give_to_server_user() {
  if ((EUID == 0)); then chown -R postgres: "$@"; fi
}

# Prints the name of a new temporary folder that the server can reach.
make_server_folder() {
  local parent=${TMPDIR:-/tmp}
  # The path of a socket holds about 100 bytes, and libpq reads a comma as the end of a host.
  if ((${#parent} > 50)) || [[ $parent != /* || $parent == *[^[:alnum:]/._-]* ]] ||
    ! as_server_user test -x "$parent"; then
    parent=/tmp
  fi
  mktemp -d "$parent/cqap.XXXXXX"
}

# Runs one of the server's programs in the folder $1.
server_program() {
  local folder=$1 program=$2
  shift 2
  (cd "$folder" && as_server_user "$("$PG_CONFIG" --bindir)/$program" "$@")
}

server_is_running() {
  [[ -d $1/data ]] && server_program "$1" pg_ctl status -D data >/dev/null
}

# Makes the folder $1 if need be. It must hold nothing else, and no running server.
claim_server_folder() {
  mkdir -p "$1"
  [[ -f $1/env || -z $(find "$1" -mindepth 1 -maxdepth 1 ! -name install) ]] ||
    die "$1 is neither empty nor a server's folder"
  if server_is_running "$1"; then die "the server in $1 is already running"; fi
}

# Sets this shell's variables for the server in $1, and clears those that could lead elsewhere.
server_connect() {
  # shellcheck disable=SC1091
  source "$1/env"
}

server_create() {
  local folder=$1
  chmod 700 "$folder"
  give_to_server_user "$folder"
  as_server_user test -w "$folder" || die "the server's account cannot reach $folder"
  server_program "$folder" initdb -D data -U postgres -A trust -E UTF8 --locale C.UTF-8 \
    --no-sync >/dev/null
  echo "include 'throwaway.conf'" >>"$folder/data/postgresql.conf"
  cat >"$folder/env" <<END
unset PGHOSTADDR PGSERVICE PGOPTIONS PGTARGETSESSIONATTRS
export PGHOST='$folder' PGPORT=5432 PGUSER=postgres PGDATABASE=postgres PGCLIENTENCODING=UTF8
export PATH='$("$PG_CONFIG" --bindir)':"\$PATH"
END
}

# A program from conda-forge does not find its files relative to itself. It holds their paths, padded
# with zeros so that the installer can write another prefix. This does so again in the copy $3, to
# move the prefix $2 under the DESTDIR $1.
move_conda_prefix() {
  DESTDIR=$1 PREFIX=$2 perl -0777 -i -pe 'my $room = length $ENV{DESTDIR};
    s{(\Q$ENV{PREFIX}\E/(?:bin|lib|share)\0)\0{$room}}{$ENV{DESTDIR}$1}g' "$3"
}

# Makes the DESTDIR $1 a whole installation of PostgreSQL, whose programs are in $1$bindir. It finds
# its files relative to the real path of a program, so those that must look here are copied. The
# rest are links to the original, less any cqap that is installed there.
mirror_postgresql() {
  local bindir version folder program
  bindir=$("$PG_CONFIG" --bindir)
  version=$("$PG_CONFIG" --version)
  [[ $(cat "$1$bindir/mirrored" 2>/dev/null) != "$version" ]] || return 0
  for folder in "$bindir" "$("$PG_CONFIG" --pkglibdir)" "$("$PG_CONFIG" --sharedir)"; do
    (umask 022 && mkdir -p "$1$folder" && cp -Rsn "$folder/." "$1$folder")
    find "$1$folder" -type l -name 'cqap*' -delete
  done
  for program in initdb pg_config pg_ctl pg_upgrade postgres; do
    install "$bindir/$program" "$1$bindir/$program"
    if [[ -d $bindir/../conda-meta ]]; then
      move_conda_prefix "$(realpath "$1")" "${bindir%/bin}" "$1$bindir/$program"
    fi
  done
  echo "$version" >"$1$bindir/mirrored"
}

# Turns lines of name=value into lines of postgresql.conf.
as_configuration() {
  sed "s/'/''/g; s/=\(.*\)/ = '\1'/"
}

# Starts the server in the folder $1, which is made into one if it is empty. Other arguments are
# settings, as name=value.
server_start() {
  local folder=$1
  shift
  [[ -d $folder/data ]] || server_create "$folder"
  mirror_postgresql "$folder/install"
  printf '%s\n' listen_addresses= "unix_socket_directories=$folder" port=5432 fsync=off \
    max_prepared_transactions=4 "$@" | as_configuration >"$folder/data/throwaway.conf"
  give_to_server_user "$folder/data/throwaway.conf"
  if ! PGHOST=$folder PGPORT=5432 server_program "$folder" pg_ctl start -s -D data -l server.log \
    -p "$folder/install$("$PG_CONFIG" --bindir)/postgres"; then
    tail "$folder/server.log" >&2
    return 1
  fi
}

# Stops the server in the folder $1, if it runs, in the mode $2 (default: fast).
server_stop() {
  if server_is_running "$1"; then server_program "$1" pg_ctl stop -s -D data -m "${2:-fast}"; fi
}

server_remove() {
  server_stop "$1" immediate
  rm -rf "$1"
}
