"""What a study hands back: its records, and the tables and plots of its document."""
