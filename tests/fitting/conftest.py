import pytest
from known_samples import BOTTOM, LINE, POLISH, WIDTH, measured, noisy


@pytest.fixture
def spectrum(tmp_path):
    """The config in fit.toml, which fits one noisy spectrum from a start nearby."""
    return measured(tmp_path, noisy(), [LINE, WIDTH, BOTTOM], POLISH | {LINE: 1.641, WIDTH: 2})
