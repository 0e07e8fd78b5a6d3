"""Python's garbage collector, in the processes that are trionspec's own. A user's script keeps its settings."""

import atexit
import gc


def collect_rarely() -> None:
    """Looks for cycles seldom, and not at all at the exit. Imports make many objects and next to no garbage."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
