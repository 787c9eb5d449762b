"""A series' history: its results, limit versions and restarts, folded into sets."""
