"""Commands that judge and load results, and show what is stored."""
