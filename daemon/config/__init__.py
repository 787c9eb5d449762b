"""The config file: its tables, how it is read, and which series a result belongs to."""
