"""Incidents, their routing and their delivery. Internal."""
