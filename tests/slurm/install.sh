#!/bin/sh
# Install whichever of Debian's Slurm and munge packages are missing, and leave their services off.
set -eu
PATH="$PATH:/usr/sbin"
missing=
for pair in munged:munge slurmctld:slurmctld slurmd:slurmd sbatch:slurm-client ss:iproute2; do
    command -v "${pair%:*}" >/dev/null || missing="$missing ${pair#*:}"
done
[ -n "$missing" ] || exit 0
if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
    echo "Error: installing$missing needs root and apt-get" >&2
    exit 1
fi

# apt starts the services that it installs. One that was there before is not ours to stop.
stop_services() {
    for name in $missing; do
        if [ -x "/etc/init.d/$name" ]; then
            service "$name" stop >/dev/null || echo "Warning: could not stop $name" >&2
            update-rc.d "$name" disable
        fi
    done
}
trap stop_services EXIT
apt-get -qq update
DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends $missing >/dev/null
