"""The control charts: their lines, their points, and how soon they signal."""
