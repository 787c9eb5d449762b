"""A series' measurement uncertainty: from stored sets and the lab's files to a budget."""
