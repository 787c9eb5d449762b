"""What an unknown export holds, and a config to start from."""
