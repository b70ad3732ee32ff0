#!/usr/bin/env bash
# The shipped units, under a real systemd: every crash and every passing trouble
# must end in a working service, and a wrong setting must keep it down.
# Set ISINGD to try another binary than the one built here.
set -euo pipefail
cd "$(dirname "$0")/../.."

skip() {
	echo "SKIPPED: the units were not tried under systemd, because $*"
	exit 0
}
[ "$(id -u)" = 0 ] || skip "that needs root"
.ci/need systemd procps nats-server
cgroups=$(findmnt --noheadings --first-only --types cgroup2 --output TARGET) || skip "no version 2 cgroups are mounted"
refusal=$(unshare --pid --fork --mount-proc --net --uts --ipc --cgroup true 2>&1) || skip "namespaces are refused: $refusal"
cgroup=${cgroups%/}$(sed -n 's/^0:://p' /proc/self/cgroup)/isingd-check-$$
refusal=$(mkdir "$cgroup" 2>&1) || skip "a cgroup is refused: $refusal"

work=$(mktemp -d)
finish() {
	kill -KILL "${init:-${launcher:-}}" 2>/dev/null || true
	wait
	find "$cgroup" -depth -type d -delete
	rm -rf --one-file-system "$work"
}
trap finish EXIT

root=$work/root
units=$root/etc/systemd/system
mkdir -p "$units" "$root"/{etc/isingd,local/bin,srv}
[ -n "${ISINGD:-}" ] || make -s build
cp "${ISINGD:-bin/isingd}" "$root/local/bin/isingd"
cp systemd/*.service /lib/systemd/system/systemd-journald.{socket,service} "$units"
printf '[Unit]\nWants=systemd-journald.service\n' >"$units/basic.target"
printf '[Unit]\n' >"$units/sysinit.target"
cp testdata/samples/input/sensor.png "$root/srv"

.ci/boot-systemd "$root" "$cgroup" 2>"$work/boot.log" &
launcher=$!

inside() { nsenter --target "$init" --all "$@"; }

# await COMMAND...: repeats it until it succeeds.
await() {
	for _ in $(seq 240); do
		"$@" && return
		sleep 0.25
	done
	echo "gave up on: $*" >&2
	cat "$work/boot.log" >&2
	inside journalctl --no-pager --lines 60 >&2
	return 1
}

has_booted() {
	kill -0 "$launcher" 2>/dev/null || { init= && skip "it did not start: $(cat "$work/boot.log")"; }
	init=$(pgrep --parent "$launcher" --exact systemd) && inside systemctl --quiet is-system-running 2>/dev/null
}
await has_booted
inside systemd-sysusers - <systemd/isingd.sysusers 2>/dev/null
inside systemd-tmpfiles --create - <systemd/isingd.tmpfiles

property() { inside systemctl show --value --property "$2" "$1"; }
is() { [ "$(property "$1" "$2")" = "$3" ]; }
has_restarted() { [ "$(property "$1" NRestarts)" -ge "$2" ]; }
has_logged() { inside journalctl --unit "$1" | grep -F "$2" >/dev/null; }

# start NAME VARIABLE...: starts isingd@NAME with these settings.
start() {
	printf '%s\n' "${@:2}" >"$root/etc/isingd/$1.env"
	inside systemctl start --no-block "isingd@$1"
}

# drop_in UNIT LINE...
drop_in() {
	mkdir "$units/$1.service.d"
	printf '%s\n' '[Service]' "${@:2}" >"$units/$1.service.d/check.conf"
}

# works NAME [IN OUT]: an image that is dropped gives a mask.
works() {
	local spool=/var/spool/isingd/$1
	await is "isingd@$1" ActiveState active
	inside cp /srv/sensor.png "${2:-$spool/in}"
	await inside test -s "${3:-$spool/out}/sensor.png.mask.png"
	echo "works again: $1"
}

# Units that an earlier package installed leave crashes to the binary.
drop_in isingd@crash UnsetEnvironment=GOTRACEBACK LimitCORE= WatchdogSec=5
drop_in isingd@output ReadWritePaths=-/srv/masks
printf '%s\n' ISINGD_NATS=127.0.0.1:4222 ISINGD_NATS_TOKEN_FILE=/srv/token >"$root/etc/isingd/isingd-worker.env"
inside systemctl daemon-reload

inside systemctl start isingd
start crash
start port ISINGD_LISTEN=127.0.0.1:8417
start input ISINGD_IN=/srv/share/scans
start output ISINGD_OUT=/srv/masks
start model ISINGD_MODEL=/srv/own.json
start pool ISINGD_NATS=127.0.0.1:4222 ISINGD_NATS_TOKEN=secret
start wrong ISINGD_AFTER=shred
inside install -d -o isingd -g isingd /var/lib/isingd-lock
inside systemd-run --quiet --unit holder --uid isingd --property Type=notify \
	isingd watch /srv --out /var/lib/isingd-lock/out --state /var/lib/isingd-lock --listen off
start lock
inside systemctl start --no-block isingd-worker

# A stopped process stands for one that hangs, and sets off the watchdog.
restarts=0
for signal in STOP ABRT QUIT SEGV KILL; do
	await is isingd@crash ActiveState active
	inside kill -s $signal "$(property isingd@crash MainPID)"
	restarts=$((restarts + 1))
	await has_restarted isingd@crash $restarts
done
has_logged isingd@crash "Failed with result 'watchdog'"
works crash

# That is more often than systemd tries by default.
for unit in isingd@{port,input,output,model,lock} isingd-worker; do
	await has_restarted "$unit" 6
done
is isingd@wrong ActiveState failed
is isingd@wrong NRestarts 0
echo "stays down: wrong"

# A unit of the user's own need not be of Type=notify.
inside systemd-run --quiet --unit simple isingd watch /srv/share/scans --out /srv/masks
await is simple ExecMainStatus 1

inside systemctl stop isingd holder
inside sh -ec 'mkdir /srv/share && mount -t tmpfs tmpfs /srv/share && mkdir /srv/share/scans
	install -d -o isingd /srv/masks
	isingd models paper >/srv/own.json
	echo secret >/srv/token'
works port
works lock
works model
works input /srv/share/scans
works output "" /srv/masks
await is isingd-worker ActiveState active
inside systemd-run --quiet nats-server --addr 127.0.0.1 --auth secret --jetstream --store_dir /srv/nats
works pool

inside systemctl kill --signal ABRT isingd-worker
await has_logged isingd-worker status=6/ABRT
await is isingd-worker ActiveState active

inside install -m 600 /srv/sensor.png /var/spool/isingd/port/in/private.png
await has_logged isingd@port "chmod g+r"

inside systemctl stop isingd@port isingd-worker
is isingd@port Result success
is isingd-worker Result success
echo "the units restart as they should"
