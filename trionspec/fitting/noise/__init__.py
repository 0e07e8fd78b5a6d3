"""How much each point of a data set counts: its noise, the misfit of its model, and its spikes."""
