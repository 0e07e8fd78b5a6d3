import pytest

import trionspec
from trionspec.config.named_files.measured_files import load_measurement


@pytest.fixture
def measure(tmp_path, monkeypatch):
    """Writes files into an empty folder, and reads them with these keys of [measured]. Text alone is data.csv."""
    monkeypatch.chdir(tmp_path)

    def read(files=None, **keys):
        for name, text in ({"data.csv": files} if isinstance(files, str) else files or {}).items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        sample = {"material": {"preset": "MoSe2"}, "environment": {"epsilon": 4.5}}
        return load_measurement(trionspec.load_config(sample | {"measured": {"file": "data.csv"} | keys}))

    return read
