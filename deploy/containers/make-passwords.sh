#!/bin/sh
# Writes .env in the current folder, with random passwords, and a secrets.env to fill in.
# Usage: make-passwords.sh INSTRUMENT…    Each instrument becomes a user of the broker.
set -eu
[ $# -gt 0 ] || { echo "name at least one instrument, such as icp-1" >&2; exit 2; }
[ ! -e .env ] || { echo ".env is already there, and is left as it is" >&2; exit 2; }

random() { od -An -N16 -tx1 /dev/urandom | tr -d ' \n'; }

users=
for name; do
    case $name in
        '' | labqc | labqc-* | *[!A-Za-z0-9._-]*)
            echo "$name: use letters, digits, '.', '_' and '-', and not labqc or labqc-…" >&2
            exit 2
    esac
    users="${users:+$users,}$name:$(random)"
done

umask 077
{
    for name in POSTGRES DATABASE READER MQTT GRAFANA; do echo "${name}_PASSWORD=$(random)"; done
    echo "INSTRUMENTS=$users"
} > .env
[ -e secrets.env ] || echo "# NAME='value' for each \${NAME} in config/labqc.toml" > secrets.env
echo "Wrote .env. The instruments' passwords, and that of Grafana's admin, are in it."
