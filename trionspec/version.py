__version__ = "1.4.0"

# Of result files. Every later release must open every earlier one: see tests/fixtures.
FORMAT_VERSION = 5

# Raise it with any change that moves a computed number. Cache entries and unfinished sweeps of another
# value are then recomputed.
NUMERICS_VERSION = 4
