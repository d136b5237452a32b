#!/bin/bash
# Unpacks Debian's kernel into .cache/kernel, for the virtual machine. It installs nothing.
set -euo pipefail
PATH=$PATH:/usr/sbin
cache=$(realpath -m "$(dirname "$0")/../../../.cache")
[ ! -d "$cache/kernel" ] || exit 0

# Debian 12 has Linux 6.12 under a name of its own. The driver of its usual kernel lacks hwmon.
for name in linux-image-6.12-amd64 linux-image-amd64; do
  package=$(apt-cache depends "$name" 2>/dev/null | awk '/Depends: linux-image/ { print $2; exit }') || :
  [ -z "$package" ] || break
done
[ -n "$package" ] || { echo 'apt knows no Debian kernel: run "apt-get update"' >&2; exit 1; }

echo "Fetching $package" >&2
mkdir -p "$cache"
work=$(mktemp -d "$cache/fetching-XXXXXX")
trap 'rm -rf "$work"' EXIT
cd "$work"
apt-get download -qq -o APT::Sandbox::User=root "$package"
dpkg-deb -x ./*.deb kernel
[ -d kernel/lib ] || ln -s usr/lib kernel/lib
depmod -b kernel "$(ls kernel/lib/modules)"
mv kernel "$cache/kernel"
