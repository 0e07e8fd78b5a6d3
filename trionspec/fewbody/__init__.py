"""Excitons, trions and their couplings in Gaussian bases. Knows nothing of doping, light or files."""
