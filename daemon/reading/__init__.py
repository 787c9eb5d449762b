"""From bytes to results: the one reader and the one mapping that every source shares."""
