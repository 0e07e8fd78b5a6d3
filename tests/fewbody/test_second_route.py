import momentum_grid
import pytest
from support import config

import trionspec

W = momentum_grid.printed_interaction(4.5)


def test_excitons_agree_with_the_momentum_grid():
    ours = {x.label: x for x in trionspec.wannier(config("katsch_knorr")).excitons}
    s, p = (momentum_grid.excitons(0.49 * 0.59 / 1.08, W, m, 96)[0] for m in (0, 1))
    for label, energy in {"1s": s[0], "2s": s[1], "2p": p[0]}.items():
        assert ours[label].binding_meV == pytest.approx(-energy, abs=0.005)


@pytest.mark.parametrize(("label", "masses"), [("1s-", (0.49, 0.59)), ("1s+", (0.59, 0.49))])
def test_the_trion_agrees_with_the_printed_equations(label, masses):
    ours = {x.label: x for x in trionspec.trion(config("katsch_knorr")).trions}
    assert ours[label].binding_meV == pytest.approx(momentum_grid.trion_binding(*masses, W, 20, 16, 24), abs=0.02)
