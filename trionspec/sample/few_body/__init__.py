"""The few-body problems that a config poses, and their solutions through the cache."""
