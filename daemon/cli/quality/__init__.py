"""Commands for incidents, limits and reviews."""
