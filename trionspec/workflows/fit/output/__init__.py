"""The files of a fit: what they hold, and when they may replace earlier ones."""
