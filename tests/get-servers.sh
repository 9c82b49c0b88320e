#!/usr/bin/env bash
# Provide what the tests start for themselves: mosquitto, influxd and Chromium.
# On Debian and Ubuntu a missing server is unpacked into .servers/, which needs no root and starts
# no service. What cannot be had is reported; its tests then skip, or fail when CI=true.
set -euo pipefail
servers=$(cd "$(dirname "$0")/.." && pwd)/.servers
PATH=$servers/bin:$PATH:/usr/sbin:/usr/local/sbin

have() { command -v "$1" >/dev/null; }

# apt with package lists and a cache of our own, since the system's may be stale, empty or read-only.
own_apt() {
    apt-get -qq -o Dir::State::Lists="$servers/apt/lists" -o Dir::Cache="$servers/apt/cache" \
        -o Debug::NoLocking=true -o APT::Sandbox::User="$(id -un)" -o Acquire::Retries=3 "$@"
}

fetch_lists() {
    have apt-get || return 1
    [ -d "$servers/apt" ] && return
    mkdir -p "$servers/apt/lists/partial" "$servers/apt/cache/archives/partial"
    # One unreachable source fails the update, though the others may have all that we need.
    own_apt update || true
}

# unpack PACKAGE PATH: the package and the libraries it lacks, and a launcher for its program.
unpack() {
    local package=$1 program=$2 launcher deb
    launcher=$servers/bin/$(basename "$program")
    fetch_lists || return 1
    echo "Unpacking $package into .servers/"
    own_apt install --yes --download-only --reinstall --no-install-recommends "$package" || return 1
    for deb in "$servers"/apt/cache/archives/*.deb; do
        dpkg-deb --extract "$deb" "$servers/root" && rm "$deb" || return 1
    done
    mkdir -p "$servers/bin"
    cat >"$launcher" <<LAUNCHER
#!/bin/sh
root=\$(dirname "\$0")/../root
for folder in "\$root"/usr/lib/*-linux-* "\$root"/lib/*-linux-* "\$root"/usr/lib; do
    export LD_LIBRARY_PATH="\$folder\${LD_LIBRARY_PATH:+:\$LD_LIBRARY_PATH}"
done
exec "\$root$program" "\$@"
LAUNCHER
    chmod +x "$launcher"
}

install_chromium() {
    [ "$(id -u)" = 0 ] && fetch_lists || return 1
    echo "Installing chromium"
    DEBIAN_FRONTEND=noninteractive own_apt -o Debug::NoLocking=false \
        install --yes --no-install-recommends chromium >/dev/null
}

missing() { echo "$1 is missing, and its tests cannot run. Install it: $2" >&2; }

rm -rf "$servers/apt"
trap 'rm -rf "$servers/apt"' EXIT

have mosquitto || unpack mosquitto /usr/sbin/mosquitto ||
    missing mosquitto "apt-get install mosquitto, or brew install mosquitto"
have influxd || unpack influxdb /usr/bin/influxd ||
    missing "influxd 1.x" "apt-get install influxdb, or brew install influxdb@1"
have chromium || have chromium-browser || have google-chrome || install_chromium ||
    missing Chromium "sudo apt-get install chromium"
