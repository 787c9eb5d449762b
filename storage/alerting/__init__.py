"""Incidents, silences, and what waits to be sent."""
