"""Lines without a theory: a few oscillators in each spectrum of a map, fitted by `fitting` and followed along it."""
