"""The `invert` workflow: a sheet's χ from measured spectra, and the way back through the stack."""
