"""Results from an MQTT broker, and verdicts and states back to it."""
