#!/bin/sh
# debian-root.sh FOLDER ARCHITECTURE PACKAGE...: unpack Debian packages there, with all that they depend on.
# apt works on a state of its own, so this needs no root and changes nothing in the system.
set -eu

folder=$1
architecture=$2
shift 2
[ "$(cat "$folder/packages" 2>/dev/null)" != "$*" ] || exit 0
command -v apt-get >/dev/null || { echo "This needs apt-get, to fetch Debian's: $*" >&2; exit 1; }

state=$(mktemp -d)
trap 'rm -r "$state"' EXIT
mkdir -p "$state/lists/partial" "$state/archives/partial" "$folder"
# The host's own programs can use the libraries that it has already.
if [ "$architecture" = "$(dpkg --print-architecture)" ]; then
    cp /var/lib/dpkg/status "$state/status"
else
    : >"$state/status"
fi
private_apt() {
    apt-get -qq -o Dir::State="$state" -o Dir::State::status="$state/status" -o Dir::Cache="$state" \
        -o APT::Architecture="$architecture" -o APT::Architectures="$architecture" \
        -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=1 "$@"
}
private_apt update
private_apt install --yes --download-only --reinstall --no-install-recommends "$@"
for package in "$state"/archives/*.deb; do
    dpkg -x "$package" "$folder"
done
echo "$*" >"$folder/packages"
