"""The running daemon: its threads, health, metrics and log."""
