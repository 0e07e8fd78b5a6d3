"""Σ for the many spectra of a fit: stored, interpolated or estimated, so that it is seldom computed."""
