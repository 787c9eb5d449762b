"""The review of each series' precision: from stored sets to a stored estimate and its findings."""
