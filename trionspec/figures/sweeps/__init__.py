"""The figures of a sweep. `sweep.py` picks among them."""
