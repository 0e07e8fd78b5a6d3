"""A sheet's χ from a measured spectrum with no line shape, as one more model of the fit."""
