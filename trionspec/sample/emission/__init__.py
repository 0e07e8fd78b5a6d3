"""A sample's photoluminescence: its spectrum, what is stored of it, and where its theory ends."""
