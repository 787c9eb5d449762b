"""The statistics of ISO 5725, as a library: no I/O, no clock, no config files."""
