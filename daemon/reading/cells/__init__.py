"""One number, time or unit, in the many ways that it is written."""
