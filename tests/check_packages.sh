#!/usr/bin/env bash
# Checks each way to install gr-berd, from outside the checkout and with a bare environment.
# Run `./run package` first. It installs the .deb, and removes it again.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
sudo=()
((EUID == 0)) || sudo=(sudo)
if dpkg-query -Wf '${db:Status-Status}' gr-berd 2>/dev/null | grep -qx installed; then
    echo "gr-berd is installed already, and would hide a faulty package" >&2
    exit 2
fi
trap '"${sudo[@]}" dpkg --purge gr-berd &>/dev/null; rm -rf "$scratch"' EXIT

"$root/run" env python3 "$root/examples/demo.py" "$scratch" >/dev/null
cd "$scratch"
unset PYTHONPATH LD_LIBRARY_PATH GRC_BLOCKS_PATH
export PATH=/usr/bin:/bin:/usr/sbin:/sbin

decodes() {
    "$2" decode demo.cf32 --json | tail -n 1 | grep -q '"verified": \?180'
    "$2" batch demo.cf32 demo.cf32 --json | grep -c '"verified": \?180' | grep -qx 2
    echo "ok: $1 decodes a capture"
}

into_venv() {
    python3 -m venv --system-site-packages "$1"
    "$1/bin/pip" install --quiet "$2"
    decodes "$1" "$1/bin/berd"
}

into_venv wheel "$(ls "$root"/dist/*.whl)"
into_venv git "git+file://$root"

"${sudo[@]}" apt-get install -qy --no-install-recommends "$root"/dist/*.deb >/dev/null
decodes deb berd
berd doctor
HOME=$scratch grcc -o . /usr/share/gr-berd/examples/file_to_bits.grc >/dev/null
echo "ok: GRC finds the blocks"
cmake -S /usr/share/gr-berd/examples/cpp -B cpp --log-level=ERROR >/dev/null
cmake --build cpp >/dev/null
cpp/round_trip
echo "ok: a C++ program builds against the headers and the CMake package"
