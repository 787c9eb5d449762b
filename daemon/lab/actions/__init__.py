"""What people do. Commands, pages and the API call these same functions.

Each takes `by`, writes its line of the audit trail in the same transaction, and raises `UsageError`
if it cannot be done.
"""
