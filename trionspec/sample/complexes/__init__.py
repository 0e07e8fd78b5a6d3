"""The complexes that a config's carriers form, and the table of their lines."""
