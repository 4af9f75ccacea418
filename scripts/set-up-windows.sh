#!/bin/sh
# set-up-windows.sh FOLDER: write FOLDER/bin/python, which is conda-forge's Python for Windows under Wine.
set -eu

[ "$(uname -m)" = x86_64 ] || { echo "Wine runs this Python only on x86-64." >&2; exit 1; }
mkdir -p "$1/bin"
folder=$(cd "$1" && pwd -P)
if [ ! -f "$folder/conda/python.exe" ]; then
    command -v micromamba >/dev/null || { echo "This needs micromamba, to fetch Python for Windows." >&2; exit 1; }
    micromamba create --quiet --yes --root-prefix "$folder/mamba" --prefix "$folder/conda" \
        --platform win-64 --override-channels --channel conda-forge python=3.11
fi
sh "$(dirname "$0")/debian-root.sh" "$folder/wine" amd64 wine wine64 libwine libz-mingw-w64

# What the packages' own installation would have done.
ln -sf wineserver64 "$folder/wine/usr/lib/wine/wineserver"
cp "$folder/wine/usr/x86_64-w64-mingw32/lib/zlib1.dll" "$folder/wine/usr/lib/x86_64-linux-gnu/wine/x86_64-windows"

# Wine's own C library lacks crealf, so it takes Python's. Its debugger would wait for a click after a crash.
cat >"$folder/bin/run" <<'END'
#!/bin/sh
here=$(dirname "$(dirname "$0")")
export WINEPREFIX="$here/prefix" WINEDEBUG=-all LC_ALL=C.UTF-8
export WINEDLLOVERRIDES="mscoree,mshtml=;ucrtbase=n,b;winedbg.exe,winemenubuilder.exe=d"
export LD_LIBRARY_PATH="$here/wine/usr/lib/x86_64-linux-gnu"
export WINEPATH="Z:$here/conda;Z:$here/conda/Library/bin" PYTHONPATH="Z:$here/oddm;Z:$here/packages"
unset DISPLAY WAYLAND_DISPLAY
program=$1
shift
exec "$here/wine/usr/lib/wine/$program" "$@"
END
cat >"$folder/bin/python" <<'END'
#!/bin/sh
here=$(dirname "$(dirname "$0")")
exec "$here/bin/run" wine64 "$here/conda/python.exe" "$@"
END
chmod +x "$folder/bin/run" "$folder/bin/python"

if [ ! -f "$folder/prefix/ready" ]; then
    "$folder/bin/run" wine64 winecfg -v win10
    "$folder/bin/run" wineserver --wait
    touch "$folder/prefix/ready"
fi
