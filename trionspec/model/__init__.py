"""Frozen descriptions of the physics, in meV, nm and electron masses. No numerics live here."""
