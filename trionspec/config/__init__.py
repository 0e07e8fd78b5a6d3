"""From a TOML file, as people write them, to a checked and frozen `Config`."""
