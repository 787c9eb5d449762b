"""Commands for precision and trueness."""
