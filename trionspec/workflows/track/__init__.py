"""The `track` workflow: the lines of a measured map, with no theory, and the theory beside them."""
