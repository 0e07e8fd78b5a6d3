"""Least squares of the forward model on measured spectra."""
