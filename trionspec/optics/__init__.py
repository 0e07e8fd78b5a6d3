"""From an eigenbasis to spectra. Knows nothing of Gaussians or files."""
