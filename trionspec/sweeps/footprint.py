"""The room that a sweep takes on the disk."""

from math import ceil, prod

from trionspec.config.loading import to_toml
from trionspec.files import sealed
from trionspec.sweeps.batches import failed_part
from trionspec.sweeps.plan import Plan, layout

_BLOCK = 4096  # bytes, the least that common file systems give a file


def result_bytes(plan: Plan) -> int:
    """Estimates the size of sweep.h5 and the table of peaks."""
    return plan.output_bytes + len(to_toml(plan.config))


def parts_bytes(plan: Plan, batches: int) -> int:
    """Estimates the size of so many parts.

    A part is an HDF5 file of its own, whose frame outweighs a few short spectra.
    """
    blank = failed_part(plan.sample, plan.check, 1, "")
    frame = len(sealed.encode("", "", blank)) - sum(values.nbytes for values in blank.values.values())
    # The blank curves are empty while the window is still open.
    dims = layout(plan.sample, plan.check)
    point = 8 * sum(
        plan.energies if "energy_eV" in dims[name] else values.size for name, values in blank.values.items()
    )
    return batches * _BLOCK * ceil((frame + point * prod(plan.shape) / len(plan.batches)) / _BLOCK)
