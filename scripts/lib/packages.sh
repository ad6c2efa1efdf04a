# shellcheck shell=bash disable=SC2154
# The Debian 12 packages that the scripts need, and how they are installed without doing harm.

server_packages=("postgresql-$debian_major" "postgresql-server-dev-$debian_major")
build_packages=(g++ make pkgconf coinor-libclp-dev libhwy-dev libxxhash-dev)
# Any version of Boost will do, and installing the default one would remove another.
[[ -e /usr/include/boost/rational.hpp ]] || build_packages+=(libboost-dev)
[[ $PG_CONFIG != "$debian_pg_config" ]] || build_packages+=("${server_packages[@]}")

# shellcheck disable=SC2034
{
  demo_packages=("${build_packages[@]}" libtext-csv-xs-perl)
  bench_packages=("${build_packages[@]}" cmake ninja-build libpq-dev libfmt-dev libgtest-dev
    libgmock-dev libbenchmark-dev zlib1g-dev ccache)
  # Clang 14, Debian's default, cannot compile the ranges of GCC 12's library.
  test_packages=("${bench_packages[@]}" "${server_packages[@]}" libtext-csv-xs-perl git clang-16
    clang-tidy-16 libclang-rt-16-dev llvm-16 clang-format-14 shellcheck libperl-critic-perl
    libipc-run-perl build-essential debhelper postgresql-server-dev-all gnuplot-nox flake8 mypy
    python3-django python3-psycopg2 python3-sqlalchemy)
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

is_installed() {
  [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed* ]]
}

# Returns if the server packages $1 may be upgraded, which restarts their clusters.
confirm_server_upgrade() {
  local reply clusters
  echo "apt would also upgrade $1, and restart any cluster of it that is running." >&2
  if [[ -t 0 ]]; then
    read -rp 'Go on? [y/N] ' reply || true
    [[ $reply == [yY]* ]] || die "nothing was installed"
  elif [[ -z ${CI:-} ]]; then
    clusters=$(pg_lsclusters --no-header) || die "cannot tell whether a cluster is running"
    [[ $clusters != *' online'* ]] ||
      die "a cluster is running, so nothing was installed; run this from a terminal, or upgrade it first"
  fi
}

# Installs those of the named packages that are missing. Only then does it need root or sudo. It
# never removes a package, and upgrades a PostgreSQL server only with consent.
install_packages() {
  local package missing=() plan removed upgraded
  command -v dpkg-query >/dev/null || return 0 # not Debian: the compiler will say what it lacks
  for package; do
    is_installed "$package" || is_among "$package" "${missing[@]}" || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || command -v sudo >/dev/null ||
    die "packages are missing; as root, run: apt-get install ${missing[*]}"
  echo "Installing ${missing[*]}" >&2
  as_root apt-get -qq update >&2
  plan=$(LC_ALL=C apt-get --simulate install --no-install-recommends "${missing[@]}") ||
    die "apt cannot install these packages"
  removed=$(awk '$1 == "Remv" { print $2 }' <<<"$plan" | xargs)
  [[ -z $removed ]] || die "apt would remove $removed, so nothing was installed"
  # apt shows the version that is being replaced in brackets.
  upgraded=$(awk '$1 == "Inst" && $2 ~ /^postgresql-[0-9.]+$/ && $3 ~ /^\[/ { print $2 }' <<<"$plan" | xargs)
  [[ -z $upgraded ]] || confirm_server_upgrade "$upgraded"
  # needrestart, where it is installed, would restart whatever uses an upgraded library.
  as_root env DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1 \
    apt-get -qq install --no-remove --no-install-recommends "${missing[@]}" >/dev/null
}
