# Shared by the scripts that start daemons or open ports. Each of them runs itself again in
# network, mount and process namespaces of its own, so nothing that it starts can be reached
# from outside or outlives it.
set -euo pipefail
export PATH="$PATH:/usr/sbin"
here=$(cd "$(dirname "$0")" && pwd)
title="$(basename "$0")-test"

say() { echo "$title: $*"; }

fail() {
    say "$@" >&2
    exit 1
}

# require "TOOL..." "DEBIAN-PACKAGE..."
require() {
    [ "$(id -u)" = 0 ] || fail "namespaces need root"
    for tool in $1 ip unshare; do
        command -v "$tool" >/dev/null || fail "$tool is missing: apt-get install $2 iproute2"
    done
}

# isolate ARGUMENT...: run the script as `SCRIPT --inside FOLDER ARGUMENT...`
isolate() {
    local work
    work=$(mktemp -d)
    # The first process of a namespace heeds only SIGKILL, and takes all the others with it.
    timeout --signal=KILL 900 unshare --net --mount --uts --ipc --pid --mount-proc --kill-child \
        bash "$0" --inside "$work" "$@" &
    trap 'kill -KILL -- -$!; sleep 1' INT TERM HUP
    wait $! || fail "the logs are in $work"
    rm -rf "$work"
}

# settle_in FOLDER: a host named node, with only loopback and a /run and shared memory of its own
settle_in() {
    [ $$ = 1 ] || fail "--inside is only for this script's own namespaces"
    work=$1
    cd "$work"
    hostname node
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo # with only 127.0.0.1, getaddrinfo finds no usable address
    mount -t tmpfs tmpfs /run
    mount -t tmpfs tmpfs /dev/shm
    echo "127.0.0.1 node localhost" >hosts
    mount --bind hosts /etc/hosts
}

# await WHAT COMMAND...: try the command for up to a minute
await() {
    local deadline=$((SECONDS + 60))
    while ((SECONDS < deadline)); do
        "${@:2}" >/dev/null 2>&1 && return
        sleep 0.5
    done
    fail "gave up waiting for $1"
}
