"""Answers about the lab that commands, pages, metrics and MQTT share."""
