"""A simulated lab around the real daemon."""
