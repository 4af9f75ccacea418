#!/bin/sh
# set-up-arm.sh FOLDER: write FOLDER/bin/python, which is Debian's Python on an emulated Raspberry Pi 4 processor.
set -eu

scripts=$(dirname "$0")
mkdir -p "$1/bin"
folder=$(cd "$1" && pwd -P)
sh "$scripts/debian-root.sh" "$folder/qemu" "$(dpkg --print-architecture)" qemu-user-static
sh "$scripts/debian-root.sh" "$folder/root" arm64 python3 libstdc++6 libgomp1

# Python takes this script for its own program (-0), so the processes that it starts are emulated too.
cat >"$folder/bin/python" <<'END'
#!/bin/sh
here=$(dirname "$(dirname "$0")")
export PYTHONHOME="$here/root/usr" PYTHONPATH="$here/oddm:$here/packages"
exec "$here/qemu/usr/bin/qemu-aarch64-static" -cpu cortex-a72 -L "$here/root" -0 "$0" \
    "$here/root/usr/bin/python3" "$@"
END
chmod +x "$folder/bin/python"
