"""From rows to records with our field names, and from a record to checked results."""
