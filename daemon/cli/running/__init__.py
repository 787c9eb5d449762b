"""Commands that set up, run and maintain the daemon."""
