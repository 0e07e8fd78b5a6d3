"""Many spectra: the plan, its batches, the saved parts, their merge, and who computes them."""
