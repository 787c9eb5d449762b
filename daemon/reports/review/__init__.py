"""The parts of the periodic review, for its report, its page and its command."""
