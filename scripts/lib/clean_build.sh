# shellcheck shell=bash disable=SC2154
# Tests and benchmarks build the extension in a fresh copy of the sources, so that no object made
# with other flags gets in. ccache keeps that quick, and shares objects between all such copies.

export PATH=/usr/lib/ccache:$PATH CCACHE_NOHASHDIR=1 COPT="-Werror${COPT:+ $COPT}"
# Without this, ccache passes over whatever uses a precompiled header.
export CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime

# Copies the checkout as it is now, without what was built in it, into the new folder $1.
copy_sources() {
  mkdir "$1"
  tar -C "$root" -c --anchored --exclude=./.git --exclude='./build*' --exclude=./log \
    --exclude=./results --exclude='./tmp_check*' --exclude='*.[od]' --exclude='*.so' \
    --exclude='*.gch' --exclude=./server.stamp . |
    tar -C "$1" -x --no-same-owner
  chmod -R a+rX "$1"
}
