"""What trionspec writes and reads back: the cache and the results. Knows nothing of how they are computed."""
