#!/busybox/sh
# The guest's first process. When it ends the kernel panics, and QEMU exits.
set -e
export PATH=/busybox
mkdir -p /proc /sys /dev /bin
ln -s /busybox/sh /bin/sh
mount -t proc proc /proc
mount -t sysfs sys /sys
mount -t devtmpfs dev /dev
for module in $(cat /modules/order); do insmod "/modules/$module"; done
until [ -e /dev/vport0p1 ]; do sleep 0.05; done
dmesg -c >/dev/null
exec /relay /dev/vport0p1
