# Sourced by the checks that have a set-up of their own. That is kept outside the checkout, so that
# clones share it.
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/wristwise-ci
venv=$(cd "$checkout" && realpath -m "${VENV:-.venv}")
PATH=$PATH:/usr/sbin

# A failure between begin_setup and end_setup is no fault of the product: it ends with status 77.
begin_setup() {
  trap "echo '!!!!!!!! SKIPPED: $1. Its set-up cannot be had here, so NOTHING WAS CHECKED.'; exit 77" EXIT
}
end_setup() { trap - EXIT; }

# build_once FOLDER FUNCTION [ARGUMENT...]
# Run the function in an empty folder, unless it has already finished there with these arguments.
build_once() {
  local folder=$1 recipe
  shift
  recipe=$(declare -f "$1" || true; echo "$@")
  [[ -f $folder/.recipe && $(<"$folder/.recipe") == "$recipe" ]] && return
  echo "Setting up $folder"
  rm -rf "$folder"
  mkdir -p "$folder"
  (cd "$folder"; "$@")
  echo "$recipe" >"$folder/.recipe"
}

# unpack_debian ARCHITECTURE SUITE PACKAGE...
# Unpack packages and all that they need into the current folder. The system is left as it is.
unpack_debian() {
  local architecture=$1 suite=$2 apt=$PWD/.apt mirror package
  shift 2
  mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep '/debian/$')
  mirror=${mirror%%$'\n'*}
  mkdir -p "$apt"/{lists/partial,archives/partial,none}
  touch "$apt/status"
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" \
    >"$apt/sources.list"
  local options=(
    -qq -o APT::Architecture="$architecture" -o APT::Architectures="$architecture"
    -o Dir::Etc::SourceList="$apt/sources.list" -o Dir::Etc::SourceParts="$apt/none"
    -o Dir::State::Lists="$apt/lists" -o Dir::State::Status="$apt/status" -o Dir::Cache="$apt"
    -o APT::Sandbox::User="$(id -un)"
  )
  apt-get "${options[@]}" update --error-on=any
  apt-get "${options[@]}" install --yes --download-only --no-install-recommends "$@"
  for package in "$apt"/archives/*.deb; do dpkg-deb --extract "$package" .; done
  rm -rf "$apt"
}

# Print the project's runtime requirements, one a line.
requirements() {
  "$venv/bin/python" -c '
import sys, tomllib
print(*tomllib.load(sys.stdin.buffer)["project"]["dependencies"], sep="\n")' <"$checkout/pyproject.toml"
}
