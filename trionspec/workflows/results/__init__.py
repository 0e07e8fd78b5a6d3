"""What the results of all commands share: their tables, their files, their folder and their view in a notebook."""
