#!/bin/busybox sh
# The guest's first process. It lays a tmpfs over the host's files, which it sees read-only.
set -e
/bin/busybox --install -s /bin
. /settings
for module in /modules/*; do insmod "$module"; done

mkdir -p /host /changes /guest
mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000,cache=loose,ro host /host
mount -t tmpfs changes /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work guest /guest

cd /guest
mount -t proc proc proc
mount -t sysfs sysfs sys
mount -t securityfs securityfs sys/kernel/security
mount -t tracefs tracefs sys/kernel/tracing
mount -t devtmpfs devtmpfs dev
mount -t tmpfs -o mode=755 run run
mkdir -p dev/pts lib/modules run/lock tmp/mstflint_lockfiles
mount -t devpts devpts dev/pts
ln -s /proc/self/fd dev/fd
# The host's lock files are not about these cards.
mount -t tmpfs locks tmp/mstflint_lockfiles
mount -o bind "/host$KERNEL/lib/modules/" lib/modules
mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000 exchange ".$EXCHANGE"
exec switch_root /guest /bin/sh -c '"$@"; exit' sh "$NODE" "$AGENT"
