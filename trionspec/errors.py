"""The failures that trionspec can explain. Their messages are written for the user."""


class TrionspecError(Exception):
    """A run could not be finished. The command line exits with 1."""


class InputError(TrionspecError, ValueError):
    """A config, table, flag or path is wrong. The command line exits with 2."""
