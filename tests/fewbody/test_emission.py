"""A bound trion's matrix element M(Q), by two routes and against the references."""

import numpy as np
import pytest
from emission_values import TRIONS, sample, strengths, two_forms
from support import PAPER_CHANNELS

from trionspec.fewbody.emission import solve_bound_trion
from trionspec.files.cache import Cache, entries
from trionspec.model.problem import Partner, ThreeBody
from trionspec.model.screening.keldysh import Keldysh
from trionspec.sample.few_body.bound_trions import bound_problem, emitting_problems, fetch_bound_trion


def problem(doped, other, **rest):
    return ThreeBody(doped, other, Keldysh(4.4, 3.9), accuracy="draft", **rest)


@pytest.mark.parametrize(
    "posed",
    [
        bound_problem(problem(0.5, 0.6)),
        bound_problem(problem(0.8, 0.6, exchange=15, partner=Partner(0.8, 0))),
        bound_problem(problem(0.4, 0.4, exchange=15, partner=Partner(0.62, 8))),
        bound_problem(problem(1.5, 0.3), "triplet", 1),
    ],
    ids=["singlet", "exchange", "dark band", "triplet with M = 1"],
)
def test_the_transform_of_the_wave_function_is_the_sum_over_the_s_states(posed):
    assert two_forms(posed) < 2e-3


@pytest.mark.parametrize("name", TRIONS)
def test_the_reference_strengths(name):
    system, position, expected, _ = TRIONS[name]
    assert strengths(system, position) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("channels", [None, tuple(PAPER_CHANNELS)])
def test_carriers_that_are_barely_unlike_emit_as_the_singlet(channels):
    like, unlike = (
        solve_bound_trion(bound_problem(problem(0.5, 0.6, partner=partner, channels=channels)))
        for partner in (None, Partner(0.50001, 0))
    )
    energies = np.array([0.0, 3.0, 20.0])
    assert unlike.binding == pytest.approx(like.binding, abs=1e-2)
    assert unlike.strength(energies) == pytest.approx(like.strength(energies), rel=2e-3)


def test_an_unbound_state_has_no_binding():
    assert np.isnan(solve_bound_trion(bound_problem(problem(0.5, 0.6), "triplet")).binding)


def test_a_bound_trion_is_one_cache_entry_whatever_the_kept_lines(tmp_path):
    configs = [sample("mo", model__lines=lines, numerics__accuracy="draft") for lines in (["1s"], ["1s", "2s"])]
    solved, read = (fetch_bound_trion(one, emitting_problems(one, "hole")[0], Cache.open(tmp_path)) for one in configs)
    assert [(entry.kind, entry.state) for entry in entries(tmp_path, verify=True)] == [("bound", "ok")]
    assert read.binding == solved.binding
    assert np.array_equal(read.strength(np.arange(3.0)), solved.strength(np.arange(3.0)))
