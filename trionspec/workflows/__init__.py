"""From a config, through cached eigenbases, to results. Knows nothing of the terminal."""
