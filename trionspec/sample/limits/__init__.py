"""The warnings of a run that leaves the range of the theory or of the numerics."""
