"""The levels of `wannier` and `trion`: solving them, and following them over `sweep.vary`."""
