#!/usr/bin/env bash
# Installs Debian from nothing, and does there what README.md and docs/install.md tell a new user to.
#
# Usage: sudo tests/fresh_root.sh [SUITE...] [-- COMMAND...]
#
# The suites are by default bookworm (12) and trixie (13). A COMMAND is run in the checkout's copy, in
# place of the new user's steps.
#
# It takes the checkout as it stands, less what git ignores. The mirror, the name service and the
# certificates are this machine's. Optional settings:
#   BERD_SHARED   others' recordings, tables and vectors, for the tests that need them (docs/recordings.md)
#   BERD_CCACHE   a folder that keeps compiled files between runs
#   BERD_ROOTS    a folder that keeps the roots; one that is there already is used again, and is not fresh
#   CI=true       compiler warnings become errors
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)

step() { echo "== $((SECONDS / 60)) min $((SECONDS % 60)) s: $*"; }

readme_commands() {
    {
        sed -nE 's/^(\$ )?(\.\/run [^#]*[^# ]).*/\2/p' README.md
        grep -oP '`\K\./run [^`]+' README.md
    } | awk '!seen[$0]++'
}

# Passes if the command opens a window with the flowgraph's name, and finds all its blocks.
opens_a_window() {
    local name
    name=$(basename "$1" .grc)
    ./run env true
    DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends xvfb xauth x11-utils >/dev/null
    # shellcheck disable=SC2016
    xvfb-run --auto-servernum bash -c '
        $1 &>/tmp/window.log &
        trap "kill $!; cat /tmp/window.log" EXIT
        for _ in {1..600}; do
            xwininfo -root -tree | grep -F "$2" && exit
            kill -0 $! || exit
            sleep 0.5
        done
        exit 1' - "$1" "$name"
    ! grep -iE 'traceback|missing block|not found' /tmp/window.log || return 1
}

as_a_new_user() {
    local commands command
    mapfile -t commands < <(readme_commands)
    ((${#commands[@]} > 1))
    for command in "${commands[@]}"; do
        step "$command"
        if [[ $command == *gnuradio-companion* ]]; then opens_a_window "$command"; else bash -c "$command"; fi
    done

    step "the CMake install"
    mv build/demo.cf32 /tmp
    rm -rf build .venv
    cmake -B build -DCMAKE_CXX_COMPILER_LAUNCHER=ccache -DBERD_WERROR="${CI:-OFF}" --log-level=WARNING -Wno-dev
    cmake --build build --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" >/dev/null
    cmake --install build >/dev/null
    rm -rf build
    cd /tmp
    berd doctor
    berd decode demo.cf32
    grcc -o . /usr/local/share/gr-berd/examples/file_to_bits.grc
    cmake -S /usr/local/share/gr-berd/examples/cpp -B cpp --log-level=ERROR -Wno-dev
    cmake --build cpp
    cpp/round_trip
}

make_root() {
    local suite=$1 root=$2 mirror
    # shellcheck disable=SC2016
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    [[ $mirror ]] || { echo "apt knows no Debian mirror here; run apt-get update" >&2 && exit 2; }
    debootstrap --variant=minbase --include=ca-certificates "$suite" "$root" "$mirror" >/dev/null
    cp /etc/hosts /etc/resolv.conf "$root/etc"
    cp /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/host.crt"
    echo force-unsafe-io >"$root/etc/dpkg/dpkg.cfg.d/unsafe-io"
    printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$root/usr/sbin/policy-rc.d" # start no services
}

# In namespaces of its own, so that its mounts and its processes end with it.
enter() {
    local root=$1 settings=(HOME=/root LANG=C.UTF-8 PIP_CERT=/etc/ssl/host.crt CCACHE_DIR=/ccache) name
    for name in http_proxy https_proxy no_proxy PIP_INDEX_URL CI CMAKE_BUILD_PARALLEL_LEVEL; do
        [[ -v $name ]] && settings+=("$name=${!name}")
    done
    mkdir -p "$root"/{ccache,shared}
    mount -t proc proc "$root/proc"
    mount --rbind /dev "$root/dev"
    mount --rbind /sys "$root/sys"
    [[ ${BERD_CCACHE:-} ]] && mount --bind "$BERD_CCACHE" "$root/ccache"
    [[ ${BERD_SHARED:-} ]] && mount --bind -o ro "$BERD_SHARED" "$root/shared" && settings+=(BERD_SHARED=/shared)
    exec chroot "$root" env -i PATH=/usr/local/bin:/usr/bin:/usr/sbin "${settings[@]}" \
        bash /src/gr-berd/tests/fresh_root.sh --inside "${@:2}"
}

case ${1:-} in
--enter) enter "${@:2}" ;;
--inside)
    cd /src/gr-berd
    (($# == 1)) || exec "${@:2}"
    as_a_new_user
    exit
    ;;
esac

((EUID == 0)) && command -v debootstrap >/dev/null || { echo "this needs root, and debootstrap" >&2 && exit 2; }
suites=()
while (($#)) && [[ $1 != -- ]]; do suites+=("$1") && shift; done
((${#suites[@]})) || suites=(bookworm trixie)
roots=${BERD_ROOTS:-$(mktemp -d /var/tmp/berd-roots-XXXXXX)}
[[ ${BERD_ROOTS:-} ]] || trap 'rm -rf --one-file-system "$roots"' EXIT
mkdir -p "$roots" ${BERD_CCACHE:+"$BERD_CCACHE"}
for suite in "${suites[@]}"; do
    root=$roots/$suite
    step "$suite: a new root"
    [[ -f $root/usr/sbin/policy-rc.d ]] || make_root "$suite" "$root"
    rm -rf --one-file-system "$root/src/gr-berd" && mkdir -p "$root/src/gr-berd"
    git -C "$checkout" ls-files -z --cached --others --exclude-standard |
        tar -C "$checkout" --null --ignore-failed-read -T - -c | tar -C "$root/src/gr-berd" -x
    unshare --mount --pid --fork --kill-child \
        bash "$root/src/gr-berd/tests/fresh_root.sh" --enter "$root" "${@:2}" </dev/null
    step "$suite: passed"
done
