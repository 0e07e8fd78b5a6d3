"""Where each data set of a fit comes from: the files that it names, a fit.h5 that stored it, or an array."""

import hashlib
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from trionspec.caveats import prefixed
from trionspec.config.checks.mistakes import explain
from trionspec.config.datasets import MEASURED, dataset_configs, measured_sections, with_measured
from trionspec.config.named_files.measured_files import keys_for_readers, load_measurement
from trionspec.config.schema import Config
from trionspec.config.sections.measured import Measured
from trionspec.config.values import nearest, shown
from trionspec.errors import InputError
from trionspec.hints import Data
from trionspec.model.units import MEV_PER_EV
from trionspec.readers.measured.data_array import from_data_array
from trionspec.readers.measured.measurement import Measurement
from trionspec.workflows.fit.stored_data import KEYS_FOR_ANY_DATA, stored_in, with_stored_data

log = logging.getLogger("trionspec")


@dataclass(frozen=True)
class Source:
    """One data set as it was read."""

    config: Config  # a plain one, without [datasets]
    measurement: Measurement


@dataclass(frozen=True)
class Sources:
    """All data sets of a fit."""

    config: Config  # the user's, with each quantity as it was read. A data set that came as an array names no file.
    each: dict[str, Source]
    read_with: dict[str, Measured]  # the keys that each was read by, which name a fit.h5 if that held it

    @property
    def is_joint(self) -> bool:
        """Whether the config has [datasets]. Only then do results name the data sets."""
        return self.config.datasets is not None

    @property
    def highest_meV(self) -> float:
        """The highest photon energy of all data sets."""
        return MEV_PER_EV * max(float(one.measurement.energy_eV[-1]) for one in self.each.values())

    @property
    def digest(self) -> str:
        """A hash of the data sets that name no file, which tells one array from another. It is empty without any."""
        unnamed = [name for name, keys in measured_sections(self.config).items() if not keys.file]
        digest = hashlib.sha256()
        for data in (self.each[name].measurement for name in unnamed):
            for array in (data.energy_eV, *data.axes.values(), data.values, data.errors):
                if array is not None:
                    digest.update((array if array.dtype.kind == "U" else np.nan_to_num(array.astype(float))).tobytes())
        return digest.hexdigest()[:16] if unnamed else ""

    @property
    def notes(self) -> list[str]:
        """What the readers say of each data set: how it was read, and what of it was not used or only guessed."""
        return [self.about(name, note) for name, one in self.each.items() for note in one.measurement.notes]

    def about(self, name: str, text: str) -> str:
        """Puts a data set's name in front of a note or a warning, if the fit has several."""
        return prefixed(f"{name}: ", [text])[0] if self.is_joint else text

    def runnable(self, config: Config, result_file: Path) -> Config:
        """Makes a config read its data from where this run did, and the arrays from the file that stores them."""
        for name, keys in self.read_with.items():
            own = keys if keys.file else stored_in(result_file, keys, name if self.is_joint else None)
            config = with_measured(config, name, own)
        return config


def read_sources(config: Config, data: Data = None) -> Sources:
    """Reads and checks every data set of a config. An array in `data` takes the place of that data set's files."""
    config, arrays = _with_datasets_for(config, data)
    readable, each, read_with = with_stored_data(config, but=arrays), {}, {}
    for name, own in dataset_configs(readable).items():
        if name in arrays:
            where = f"data[{name!r}]" if isinstance(data, Mapping) else "data"
            measurement = from_data_array(arrays[name], keys_for_readers(own), where)
        else:
            where, measurement = f"{own._origin}: measured.file", load_measurement(own)
        if not np.nanmax(measurement.values) > np.nanmin(measurement.values):
            raise InputError(f"{where}: holds one value throughout. Check the data and the window.")
        given, read_with[name] = (
            _as_read(measured_sections(one)[name], measurement, name in arrays) for one in (config, readable)
        )
        config = with_measured(config, name, given)
        each[name] = Source(own.model_copy(update={"measured": read_with[name]}), measurement)
    sources = Sources(config, each, read_with)
    for note in sources.notes:
        log.info("%s", note)
    return sources


def _as_read(keys: Measured, measurement: Measurement, is_array: bool) -> Measured:
    """Gives the keys with the quantity that was found. For an array it drops those that describe a file."""
    if is_array:
        kept = {name: value for name, value in keys.to_dict().items() if name in (*KEYS_FOR_ANY_DATA, "at")}
        keys = Measured.model_validate(kept)
    return keys if keys.quantity == measurement.quantity else keys.model_copy(update={"quantity": measurement.quantity})


def _with_datasets_for(config: Config, data: Any) -> tuple[Config, dict[str, Any]]:
    """Finds the data set of each array. A config that has none for them gets them, with the keys of [measured]."""
    names = list(measured_sections(config))
    if data is None:
        return config, {}
    if not isinstance(data, Mapping) or hasattr(data, "data_vars"):  # an Dataset is refused with advice later
        if len(names) > 1:
            raise InputError(
                f"data: the config has the data sets {', '.join(names)}. Say which this is, as in "
                f"data={{{names[0]!r}: array}}."
            )
        return (config, {names[0]: data}) if names else (with_measured(config, MEASURED, Measured()), {MEASURED: data})
    if not data:
        raise InputError("data: is empty. Give an array for each data set, or leave the argument out.")
    if not config.datasets and list(data) != [MEASURED]:
        try:
            made = Config.model_validate({"datasets": {str(name): {} for name in data}}).datasets or {}
        except ValidationError as error:
            raise InputError(f"data: {explain(error)[0][1]}") from None
        common = {"measured": config.measured or Measured()}
        datasets = {name: keys.model_copy(update=common) for name, keys in made.items()}
        return config.model_copy(update={"measured": None, "datasets": datasets}), {str(n): data[n] for n in data}
    if MEASURED in data and MEASURED not in names:
        config, names = with_measured(config, MEASURED, Measured()), [MEASURED, *names]
    for name in data:
        if name not in names:
            guess = f" Did you mean {near!r}?" if (near := nearest(str(name), names)) else ""
            raise InputError(
                f"data: {shown(name)} is none of the config's data sets, which are {', '.join(names)}. Use one of "
                f"those, or add a [datasets.NAME] for it.{guess}"
            )
    return config, dict(data)
