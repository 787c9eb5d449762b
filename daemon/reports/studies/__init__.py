"""The studies as their users meet them: named columns in, records and a document out."""
