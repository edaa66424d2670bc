"""Securities, one by one or as arrays."""
