"""What a study is given: results from a file or the database, and known figures."""
