"""From a config to one sample: its few-body states, Σ, χ, spectra and warnings."""
