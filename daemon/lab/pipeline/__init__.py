"""The way of a result: admission, the fold, incidents and the commit, in one transaction."""
