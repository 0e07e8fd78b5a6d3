"""Moved to `levels`."""

from trionspec.sample.readings.levels import trion_poles, triplet_pole

__all__ = ["trion_poles", "triplet_pole"]
