#!/bin/sh
# Makes the password file from the environment, then runs the broker.
# Usage: start-mosquitto.sh CONFIG_FOLDER DATA_FOLDER
set -eu
umask 077
echo "labqc:$MQTT_PASSWORD,$INSTRUMENTS" | tr , '\n' > "$1/passwords"
mosquitto_passwd -U "$1/passwords"
[ "$(id -u)" != 0 ] || chown mosquitto "$1/passwords" "$2"
exec mosquitto -c "$1/mosquitto.conf"
