#!/usr/bin/env bash
# HDFS on ext4 on the middle cache, on a loop device that this script makes. Needs root.
# Usage: hdd-long.sh PATH-TO-FERROSTRIPE, from the project's root.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
ferrostripe=$(realpath "$1")

if [[ $EUID -ne 0 || ! -e /dev/fuse || ! -e /dev/loop-control ]] ||
  ! type qemu-io nbdfuse fusermount3 mkfs.ext4 e2fsck losetup >/dev/null 2>&1; then
  echo "SKIPPED: HDFS on the middle cache; run as root with /dev/fuse and loop devices," \
    "and install qemu-utils libnbd-bin fuse3 e2fsprogs" >&2
  [[ ${CI:-} != true ]]
  exit
fi

# A container started meanwhile would inherit our mounts and keep them busy.
[[ -n ${HDD_LONG_UNSHARED:-} ]] || HDD_LONG_UNSHARED=1 exec unshare --mount "$0" "$@"

work=$(mktemp -d)
mkdir "$work/fuse" "$work/mnt"
disk='' server='' bridge=''

clean_up() {
  set +e
  mountpoint -q "$work/mnt" && umount "$work/mnt"
  [[ -n $bridge ]] && fusermount3 -uz "$work/fuse"
  [[ -n $server ]] && kill "$server"
  wait
  [[ -n $disk ]] && losetup --detach "$disk"
  rm -rf --one-file-system "$work"
}
trap clean_up EXIT

hdd() { "$ferrostripe" hdd "$@"; }
step() { echo "== $*"; }
fail() {
  echo "FAILED: $*" >&2
  exit 1
}

await() {
  for _ in {1..3000}; do
    "$@" && return
    sleep 0.01
  done
  fail "waited in vain for: $*"
}

refused() {
  local cause=$1
  shift
  hdd "$@" 2>"$work/error" && fail "hdd $* was not refused"
  grep -q "$cause" "$work/error" || fail "hdd $*: $(cat "$work/error")"
}

figure() { hdd stats "$disk" --json | sed -nE "s/^  \"$1\": \"?([^\",]*).*/\1/p"; }
state_is() { [[ $(figure state 2>/dev/null) == "$1" ]]; }

# Kills a command with SIGKILL while it moves data.
interrupt() {
  local state=$1
  shift
  "$ferrostripe" hdd "$@" &
  local mover=$!
  await state_is "$state"
  sleep 0.05
  kill -KILL "$mover"
  wait "$mover" 2>/dev/null && fail "hdd $* finished before it could be interrupted"
  refused "will resume" serve "$disk" --socket "$work/socket"
}

start() {
  "$ferrostripe" hdd serve "$disk" --socket "$work/socket" &
  server=$!
  await state_is serving
  nbdfuse --pidfile "$work/bridge" "$work/fuse/nbd" --unix "$work/socket" &
  bridge=$!
  await test -s "$work/bridge"
  mount -o loop "$work/fuse/nbd" "$work/mnt"
}

# Takes the signal for the server.
stop() {
  umount "$work/mnt"
  e2fsck -fn "$work/fuse/nbd"
  await fusermount3 -quz "$work/fuse"
  wait "$bridge"
  bridge=''
  rm -f "$work/bridge"
  kill "-$1" "$server"
  wait "$server" 2>/dev/null || [[ $1 == KILL ]]
  server=''
}

files_are_intact() { (cd "$work/mnt" && sha256sum --quiet --check "$work/sums"); }

# Reads a few pages that lie far apart, past every page cache.
read_hot() {
  local offset
  for _ in $(seq "$1"); do
    for offset in "${hot[@]}"; do
      echo "read $offset 4k"
    done
  done | qemu-io -f raw -r "nbd+unix:///?socket=$work/socket" >/dev/null
}
hot=(1M 1400M 2M 1401M)

step "A mounted file system is refused, also with --force"
truncate --size 2G "$work/disk.img"
disk=$(losetup --find --show "$work/disk.img")
mkfs.ext4 -q "$disk" 1500M
mount "$disk" "$work/mnt"
for n in {1..6}; do
  mkdir "$work/mnt/$n"
  head -c 30M /dev/urandom >"$work/mnt/$n/file"
done
(cd "$work/mnt" && sha256sum ./*/file >"$work/sums")
refused mounted format "$disk" --force
refused mounted format "$work/disk.img" --force
umount "$work/mnt"
refused "holds an ext2/3/4 file system" format "$disk"

step "format --keep-data resumes after SIGKILL, and the bare device no longer mounts"
interrupt formatting format "$disk" --keep-data
hdd format "$disk" --keep-data
mount -o ro "$disk" "$work/mnt" 2>/dev/null && fail "the bare device was mounted"

step "DataNodes keep their blocks on it, and both fscks pass"
start
refused "in use" serve "$disk" --socket "$work/other"
files_are_intact
read_hot 500
make --no-print-directory demo DATA="$work/mnt"
fstrim "$work/mnt"
stop TERM
hdd stats "$disk"
(($(figure hits) > 0 && $(figure damaged_copies) == 0)) || fail "the area was not in use"

step "The area is warm after a restart, and a killed server loses nothing"
start
before=$(figure hits)
read_hot 5
(($(figure hits) > before)) || fail "the area was cold"
head -c 30M /dev/urandom >"$work/mnt/1/file"
(cd "$work/mnt" && sha256sum ./*/file >"$work/sums")
stop KILL
start
files_are_intact
stop TERM

step "detach resumes after SIGKILL, and leaves a plain file system"
interrupt detaching detach "$disk"
hdd detach "$disk"
e2fsck -fn "$disk"
mount "$disk" "$work/mnt"
files_are_intact
echo "OK"
