"""The files that labs have: n,k tables, ε(q) and measured spectra. Knows nothing of configs."""
