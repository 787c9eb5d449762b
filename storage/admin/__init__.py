"""The audit trail, logins, and where sources and jobs have got to."""
