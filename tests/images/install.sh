#!/usr/bin/env bash
# Installs what the tests of compiled images need: Debian's packages, and Renode under build/.
set -euo pipefail
cd "$(dirname "$0")/../.."

# Debian's release fixes the versions of these: in Debian 12, simavr 1.6 and Arduino's core 1.8.
packages=(
    gcc make libsimavr-dev libelf-dev
    gcc-avr avr-libc arduino-core-avr arduino-builder
    gcc-arm-none-eabi libnewlib-arm-none-eabi
)
renode=1.16.1
dotnet=10.0.0

installed=$(dpkg-query -W -f '${db:Status-Status}\n' "${packages[@]}" 2>/dev/null || true)
if [ "$(grep -cx installed <<<"$installed")" -ne "${#packages[@]}" ]; then
    as_root=()
    [ "$(id -u)" -eq 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=600 \
        install -y -qq --no-install-recommends "${packages[@]}" >/dev/null
fi

prefix=$PWD/build/images/renode
if [ ! -e "$prefix/.installed-$renode-$dotnet" ]; then
    command -v micromamba >/dev/null ||
        { echo "Renode comes from conda-forge. Put micromamba on the PATH." >&2; exit 1; }
    rm -rf "$prefix"
    micromamba create --yes --quiet --root-prefix "$PWD/build/images/mamba" --prefix "$prefix" \
        --override-channels --channel conda-forge "renode-cli=$renode" "dotnet-runtime=$dotnet"
    touch "$prefix/.installed-$renode-$dotnet"
fi
