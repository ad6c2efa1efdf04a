# shellcheck shell=bash disable=SC2154
# The builds and servers that suites share. Each is made on first use, under $scratch or build/.

need_sources() {
  [[ -d $scratch/source ]] || copy_sources "$scratch/source"
}

# All servers share the tree, so that only src/pg is compiled for each, and they share the DESTDIR.
need_extension() {
  need_sources
  stage_extension "$scratch/install" "$scratch/source"
  mirror_postgresql "$scratch/install"
}

# Builds the target $1 in build/test, with the core's objects taken from the extension's build.
need_plain() {
  need_sources
  make -s -k -C "$scratch/source" -j "$JOBS" core
  cmake_build build/test "$1" -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS=-O1 \
    -DCQAP_OBJECTS="$scratch/source"
}

need_sanitized() {
  cmake_build build/sanitize "$1" -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_COMPILER=clang++-16 \
    -DCMAKE_CXX_FLAGS='-O1 -gline-tables-only' -DCQAP_SANITIZE=ON
  export ASAN_SYMBOLIZER_PATH=/usr/bin/llvm-symbolizer-16 UBSAN_OPTIONS=print_stacktrace=1
}

# Starts a server that finds the extension under the DESTDIR $1, and leads this shell to it. It is
# left in $server. Other arguments are settings.
new_server() {
  server=$(mktemp -d "$scratch/server.XXX")
  ln -s "$1" "$server/install"
  shift
  server_start "$server" "$@"
  server_connect "$server"
}

# Stops that server and keeps its log, as $1 if that is given.
end_server() {
  server_stop "$server"
  cp "$server/server.log" "$root/${1:-log/$suite-server.log}"
}

remove_scratch() {
  local server
  for server in "$scratch"/server.*; do server_stop "$server" immediate; done
  rm -rf "$scratch"
}
