#!/bin/sh
# unpack-debian.sh FOLDER PACKAGE...: unpack Debian packages there, and install nothing.
# Installed, they would start a server and have SoapySDR load their modules in every program.
set -eu

folder=$1
shift
[ "$(cat "$folder/packages" 2>/dev/null)" != "$*" ] || exit 0
if ! command -v apt-get >/dev/null; then
    echo "This system has no apt-get, and the drivers' tests need Debian's: $*" >&2
    exit 0
fi

downloads=$(mktemp -d)
trap 'rm -r "$downloads"' EXIT
download() { (cd "$downloads" && apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$@"); }
if ! download "$@" 2>/dev/null; then
    [ "$(id -u)" = 0 ] && as_root= || as_root=sudo
    $as_root apt-get update -qq
    download "$@"
fi
mkdir -p "$folder"
for package in "$downloads"/*.deb; do
    dpkg -x "$package" "$folder"
done
echo "$*" >"$folder/packages"
