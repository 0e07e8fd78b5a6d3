"""The model of what light that passes the sheets shows: its reflection, contrast, transmission, absorption or χ.

Only the steps that a key changes are repeated, and of χ only the terms that it changes.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from trionspec.config.rules import carriers
from trionspec.config.schema import Config
from trionspec.config.sheets import by_sheet
from trionspec.config.values import DENSITY
from trionspec.errors import InputError, TrionspecError
from trionspec.files.cache import Cache, NoCache
from trionspec.fitting.model.differences import forward_differences
from trionspec.fitting.model.remembering import inputs_of
from trionspec.fitting.model.sheets import sheet_problems
from trionspec.fitting.model.sigma.self_energies import SelfEnergies, Sigmas
from trionspec.fitting.model.spectrum_configs import SpectrumConfigs, optics_of
from trionspec.fitting.model.terms import Terms
from trionspec.fitting.problem.problem import Problem
from trionspec.model.problem import Accuracy
from trionspec.model.units import MEV_PER_EV, Array
from trionspec.sample.forward import Dressed, Forward, Sample, illuminated
from trionspec.sample.memory import Memory
from trionspec.sample.microscope import Microscope, by_helicity
from trionspec.sample.spectra import Spectra

_NEW_SIGMA_STEP = 2e-2  # of a key's scale: the change of a new Σ must stand clear of the errors of its sampling


@dataclass(frozen=True)
class _SheetState:
    """The steps up to Σ for one sheet. The lists run over the rows that were asked for."""

    samples: list[Sample]
    sigmas: list[Sigmas]


class _SheetModel:
    """Takes one sheet from its configs to Σ. `top` is the window's highest photon energy, in meV."""

    def __init__(self, problem: Problem, cache: Cache, accuracy: Accuracy | None, top: float) -> None:
        self._keys, self._forward = problem.keys, Forward(cache, accuracy, top=top)
        self._sigmas = SelfEnergies(problem, self._forward)

    def is_computed_anew(self, key: int) -> bool:
        """Tells whether a step in a key gives this sheet a Σ that has errors of its own."""
        return self._sigmas.is_computed_anew(self._keys[key])

    def at(self, configs: Sequence[Config], point: Array, rows: Array, sigma_at: Array | None) -> _SheetState:
        """Finds Σ of the sheet's configs at a point."""
        samples = self._samples(configs)
        if sigma_at is None:
            return _SheetState(samples, self._sigmas.at(samples))
        return _SheetState(samples, self._sigmas.anchored(samples, rows.tolist(), point, sigma_at))

    def near(
        self, base: _SheetState, key: int, configs: Sequence[Config], point: Array, rows: Array, sigma_at: Array | None
    ) -> _SheetState:
        """Finds Σ at a point that is a small step in one key from the base."""
        samples, sigmas = self._samples(configs), list(base.sigmas)
        changed = [i for i, sample in enumerate(samples) if _seas(sample) != _seas(base.samples[i])]
        moved = [samples[i] for i in changed]
        if sigma_at is None:
            found = self._sigmas.near(moved, [base.samples[i] for i in changed], self._keys[key].moves_density)
        else:
            found = self._sigmas.anchored(moved, rows[changed].tolist(), point, sigma_at)
        for i, own in zip(changed, found, strict=True):
            sigmas[i] = own
        return _SheetState(samples, sigmas)

    def _samples(self, configs: Sequence[Config]) -> list[Sample]:
        if (density := max(carriers(config)[1] for config in configs)) > DENSITY.high:
            raise TrionspecError(f"the gate gives {density:.3g} cm⁻², past the limit of {DENSITY.high:g}.")
        return [self._forward.sample(config) for config in configs]


@dataclass(frozen=True)
class _Evaluation:
    """All steps of the model at one point."""

    observable: str
    sheets: list[_SheetState]
    terms: dict[Hashable, Array]  # each term of χ, by all that it depends on
    spectra: Spectra

    @cached_property
    def curves(self) -> Array:
        return self.spectra[self.observable]

    @cached_property
    def gradients(self) -> list[list[list[Array]]]:
        """For each row, helicity and sheet the g with which a small δχ changes that helicity's curve by Re(g δχ)."""
        return [
            [microscope.linearised(self.observable, *one)[1] for one in by_helicity(chis)]
            for microscope, chis in zip(self.spectra.microscopes, self.spectra.chis, strict=True)
        ]

    def curves_near(self, base: _Evaluation) -> Array:
        """Computes the curves to first order in the change of χ from a base. That spares the optics."""
        curves = base.curves.copy()
        for row, microscope in enumerate(self.spectra.microscopes):
            now, before = by_helicity(self.spectra.chis[row]), by_helicity(base.spectra.chis[row])
            if microscope is not base.spectra.microscopes[row] or len(now) != len(before):
                curves[row] = self.spectra.curve(self.observable, row)
                continue
            for one_helicity in zip(now, before, base.gradients[row], strict=True):
                for chi, earlier, gradient in zip(*one_helicity, strict=True):
                    curves[row] += (gradient * (chi - earlier)).real / len(now)
        return curves


class ReflectanceModel:
    """A `SpectrumModel`. `accuracy` overrides that of the config."""

    def __init__(self, problem: Problem, cache: Cache, accuracy: Accuracy | None = None) -> None:
        self._problem, self._energy = problem, problem.energy_eV * MEV_PER_EV
        cache = NoCache(cache.folder) if any(key.moves_basis for key in problem.keys) else cache
        self._sheets = [_SheetModel(own, cache, accuracy, self._energy[-1]) for own in sheet_problems(problem)]
        self._configs, self._terms = SpectrumConfigs(problem), Terms(self._energy)
        self._stack_keys = [index for index, key in enumerate(problem.keys) if key.in_stack]
        own_stacks = any(problem.keys[index].per_spectrum for index in self._stack_keys)
        self._microscopes: Memory[Microscope] = Memory(8 + min(2 * len(problem.conditions), 200) if own_stacks else 8)
        self._latest: tuple[Hashable, _Evaluation] | None = None

    def curves(self, point: Array, rows: Array, sigma_at: Array | None = None) -> Array:
        return self._evaluation(point, rows, sigma_at).curves.copy()

    def jacobian(self, point: Array, rows: Array, sigma_at: Array | None, keys: Sequence[int]) -> Array:
        base = self._evaluation(point, rows, sigma_at)
        jacobian = np.empty((len(keys), *base.curves.shape))
        for position, key in enumerate(keys):
            curves = partial(self._curves_near, base, key, rows, sigma_at)
            is_new = sigma_at is None and any(sheet.is_computed_anew(key) for sheet in self._sheets)
            step = _NEW_SIGMA_STEP if is_new else None
            jacobian[position] = forward_differences(self._problem, curves, point, rows, [key], step, base.curves)[0]
        return jacobian

    def _evaluation(self, point: Array, rows: Array, sigma_at: Array | None) -> _Evaluation:
        """Evaluates the model, or recalls the latest result: a Jacobian is asked for where the curves just were."""
        inputs = inputs_of(point, rows, sigma_at)
        if self._latest and self._latest[0] == inputs:
            return self._latest[1]
        pairs = zip(self._sheets, by_sheet(self._configs(point, rows)), strict=True)
        sheets = [sheet.at(configs, point, rows, sigma_at) for sheet, configs in pairs]
        evaluation = self._completed(point, rows, sheets, self._latest[1].terms if self._latest else {})
        if not np.isfinite(evaluation.curves).all():
            if not all(np.isfinite(chi).all() for chi in evaluation.terms.values()):
                raise TrionspecError("the spectrum is not finite. Check the config against the ranges in the manual.")
            raise InputError(
                f"{self._problem.config._origin}: stack: reflects nothing without the sheet, so there is no contrast. "
                'Add its substrate, or set measured.quantity = "reflection".'
            )
        self._latest = inputs, evaluation
        return evaluation

    def _curves_near(self, base: _Evaluation, key: int, rows: Array, sigma_at: Array | None, point: Array) -> Array:
        """Computes the curves at a point that is a small step in one key from the base."""
        each = zip(self._sheets, base.sheets, by_sheet(self._configs(point, rows)), strict=True)
        sheets = [sheet.near(before, key, configs, point, rows, sigma_at) for sheet, before, configs in each]
        curves = self._completed(point, rows, sheets, base.terms).curves_near(base)
        if not np.isfinite(curves).all():
            raise TrionspecError("the spectrum is not finite.")
        return curves

    def _completed(
        self, point: Array, rows: Array, sheets: list[_SheetState], known: Mapping[Hashable, Array]
    ) -> _Evaluation:
        """Adds χ and the optics. Terms of χ that are `known`, or that spectra share, are not computed again."""
        terms: dict[Hashable, Array] = {}

        def chi(one: Dressed, _: Array) -> list[Array]:
            helicities = zip(one.sigmas, one.sample.origins, strict=True)
            return [self._terms.chi(one.sample.sheet, sigma, origin, terms, known) for sigma, origin in helicities]

        devices = [[Dressed(sheet.samples[row], sheet.sigmas[row]) for sheet in sheets] for row in range(rows.size)]
        microscopes = [
            self._microscopes.get(optics_of(sample.config, stack), partial(Microscope, sample.config, self._energy))
            for sample, stack in zip(sheets[0].samples, point[self._stack_keys].T[rows].tolist(), strict=True)
        ]
        spectra = illuminated(devices, self._energy, chi, microscopes)
        return _Evaluation(self._problem.observable.name, sheets, terms, spectra)


def _seas(sample: Sample) -> Hashable:
    """Samples for which this is equal have the same Σ."""
    return sample.states, sample.scattering, sample.dopings
