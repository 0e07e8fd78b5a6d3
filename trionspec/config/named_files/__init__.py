"""The files that a config names: n and k of its layers, ε(q), and the measured data."""
