import { VENDOR_LOCK_FOLDER } from '../../pci/lock-files.js';

export const LAB_MOUNT = '/sys/bus/pci/.lab';

/**
 * Runs inside a new mount namespace, with the command as its arguments. Descriptor 3 is
 * /dev/fuse. Descriptor 4 is a socket to mftsh: the script writes to it once the lab is in place,
 * and the lab is unmounted when mftsh closes it or dies. Real devices are hidden first, so no
 * failure later can expose one.
 */
export const ENTER_LAB_SCRIPT = `
set -e
lab=${LAB_MOUNT}
scratch=/sys/bus/pci/.scratch
user_path=$PATH
PATH=/usr/sbin:/usr/bin:/sbin:/bin:$PATH
hide() { mount -n -t tmpfs -o mode=755 mftsh-lab "$1"; }
bind() { mount -n --bind "$1" "$2"; }

hide /sys/bus/pci
mkdir -p $lab $scratch/class /sys/bus/pci/devices
[ ! -L ${VENDOR_LOCK_FOLDER} ] || { echo "${VENDOR_LOCK_FOLDER} is a link" >&2; exit 1; }
mkdir -p ${VENDOR_LOCK_FOLDER}
for folder in ${VENDOR_LOCK_FOLDER} /proc/bus/pci /sys/kernel/security /sys/kernel/debug \\
    /dev/mst /dev/infiniband /dev/fwctl /dev/vfio; do
  [ ! -d $folder ] || hide $folder
done
for node in /dev/mem /dev/*_mstconf /dev/*_mstcr /dev/i2c-*; do
  [ ! -e "$node" ] || bind /dev/null "$node"
done

mount -i -n -t fuse -o fd=3,rootmode=40000,user_id=0,group_id=0 mftsh-lab $lab
exec 3<&-
( { trap '' INT TERM HUP; read -r _ <&4 || :; umount -n -f -l $lab; } >/dev/null 2>&1 & )

bind $lab/devices /sys/bus/pci/devices
ln -s $lab/drivers $lab/rescan /sys/bus/pci
[ ! -d /sys/kernel/security ] || ln -s $lab/lockdown /sys/kernel/security
[ ! -d /sys/kernel/tracing ] || bind $lab/tracing /sys/kernel/tracing
[ ! -d /sys/kernel/debug ] || ln -s $lab/tracing /sys/kernel/debug/tracing
for bar in $lab/bars/*; do
  [ -e "$bar" ] || continue
  cat "$bar" > "$scratch/\${bar##*/}"
  bind "$scratch/\${bar##*/}" "/sys/bus/pci/devices/\${bar##*/}/resource0"
done
cp -RP /sys/class/. $scratch/class 2>/dev/null || :
rm -rf $scratch/class/infiniband* $scratch/class/i2c-dev $scratch/class/fwctl
cp -RP --remove-destination $lab/class/. $scratch/class
bind $scratch/class /sys/class

echo ready >&4
PATH=$user_path
exec "$@" 4<&-
`;
