# shellcheck shell=bash disable=SC2154
# The suites that test the ways in which a release reaches a user. Nothing is installed in the
# system: each server finds its files under a DESTDIR, and the tree they were built in is gone.

# Runs the README's example against the extension under the DESTDIR $1.
run_readme_under() {
  chmod -R a+rX "$1"
  new_server "$1"
  run_readme
  end_server
}

versions_agree() {
  local version
  version=$(sed -n "s/^default_version *= *'\(.*\)'/\1/p" cqap.control)
  [[ $version == *.*.* ]] || version+=.0 # PGXN wants three parts
  set -x
  [[ $(dpkg-parsechangelog -S Version) == "$version" ]]
  perl -MJSON::PP -0777 -ne '$meta = decode_json($_); $own = $meta->{provides}{cqap};
    print "$meta->{version} $own->{version}\n" if -f $own->{file}' META.json |
    grep -xF "$version $version"
}

# The flags are those of our other builds, so that ccache has the objects. It is told where they are,
# as debhelper changes $HOME.
install_from_deb() {
  local folder=$scratch/deb major package
  mkdir "$folder"
  copy_sources "$folder/cqap"
  env -C "$folder/cqap" DEB_BUILD_OPTIONS=nocheck DEB_BUILD_PROFILES=nocheck DEB_CFLAGS_SET="$COPT" \
    CCACHE_DIR="$(ccache --get-config cache_dir)" dpkg-buildpackage -b -uc
  rm -r "$folder/cqap"
  for major in "${supported_majors[@]}"; do
    is_installed "postgresql-server-dev-$major" || continue
    package=$(echo "$folder/postgresql-$major-cqap"_*.deb)
    dpkg-deb --field "$package" Depends | grep "postgresql-$major.*coinor-libclp"
    dpkg-deb --extract "$package" "$folder/install"
  done
  PG_CONFIG=$debian_pg_config run_readme_under "$folder/install"
}

install_from_clone() {
  git clone -q "file://$root" "$scratch/clone"
  stage_extension "$scratch/cloned" "$scratch/clone"
  rm -rf "$scratch/clone"
  run_readme_under "$scratch/cloned"
}

install_from_archive_and_uninstall() {
  local folder=$scratch/archive
  git clone -q "file://$root" "$folder"
  make -C "$folder" dist
  mkdir "$folder/unpacked"
  tar -C "$folder/unpacked" --strip-components=1 -xf "$folder"/cqap-*.tar.gz
  stage_extension "$folder/install" "$folder/unpacked"
  [[ $(find "$folder/install" -name cqap.so) ]]
  make -C "$folder/unpacked" uninstall DESTDIR="$folder/install"
  find "$folder/install" -type f | diff /dev/null -
}

in_repository() {
  [[ -e $root/.git ]]
}

suite_package() {
  need_extension
  check versions versions_agree
  check deb install_from_deb
  if in_repository; then
    check clone install_from_clone
    check archive install_from_archive_and_uninstall
  else
    record skipped "clone and archive, which need a git repository"
  fi
}

# The commit that was released as 1.0.
readonly last_release=ef709fb

# Builds the commit $1 and installs it under the DESTDIR $2/install. It is there to write its format,
# so neither its speed nor its warnings matter.
stage_release() {
  local flags='-O0 -g0 -w -UNDEBUG -pthread' header=src/base/precompiled.h
  git archive --prefix=source/ "$1" | tar -C "$2" -x
  cp -r test/upgrade/include/. "$2/source/src"
  cp "$header" "$2/source/$header"
  COPT=$flags make -s -C "$2/source" -f "$root/Makefile" "$header.gch"
  CCACHE_BASEDIR=$2/source COPT="$flags -include $header" stage_extension "$2/install" "$2/source"
}

run_upgrade_file() {
  psql -Xa -v ON_ERROR_STOP=1 -f "test/upgrade/$1.sql" "${@:2}"
}

upgrade_from() {
  local folder
  folder=$(mktemp -d "$scratch/earlier.XXX")
  chmod 755 "$folder"
  git log -1 --format='Upgrading from %h: %s' "$1" --
  stage_release "$1" "$folder"
  new_server "$folder/install" cqap.auto_refresh=off
  run_upgrade_file before
  pg_dump -f "$folder/dump.sql" updated_at_once
  server_stop "$server"

  ln -sfn "$scratch/install" "$server/install"
  server_start "$server" cqap.auto_refresh=off
  run_upgrade_file update_late
  run_upgrade_file update_at_once
  createdb restored
  psql -Xq -v ON_ERROR_STOP=1 -f "$folder/dump.sql" restored
  run_upgrade_file in_use restored
  end_server
}

suite_upgrade() {
  local release=$1
  [[ $release != '*' ]] || release=$last_release
  if ! in_repository || [[ $(git rev-parse --is-shallow-repository) == true ]]; then
    record skipped "needs a git repository with its history"
    return
  fi
  need_extension
  check answers upgrade_from "$release"
}
