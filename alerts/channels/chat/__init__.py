"""Chat services, a file for each."""
