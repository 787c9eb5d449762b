"""Reports: one model of a document, shown in the terminal, as HTML or as PDF."""
