"""Seeded mutations of configs and tables. Each gives a valid model or a clean refusal, and never a traceback."""

import random
import re

import pytest
from support import CONFIGS, WIDE

import trionspec
from trionspec.config.loading import resolved, to_toml

pytestmark = pytest.mark.draws

CASES = 40 * (WIDE or 4)
CONFIG = (CONFIGS / "wse2_stack.toml").read_text().replace("{ index = [3.7, 0.008] }", '{ table = "si.csv" }')
CONFIG = CONFIG.replace("[stack]", 'vary = { "stack.below.0.thickness_nm" = [10, 20] }\n[stack]')
CONFIG += '[model]\nchannels = ["1s", "2s"]\n[spectrum]\nenergy_eV = { start = 1.6, stop = 1.9, num = 31 }\n'
TABLE = "Silicon\nwl,n\n0.4,5.57\n0.6,3.94\n0.9,3.63\n\nwl,k\n0.4,0.387\n0.6,0.02\n0.9,0.002\n"
VALUES = [
    *("0", "-1", "1", "2.5", "1e308", "1e-320", "nan", "-inf", "true", "9" * 400, "1979-05-27", "07:32:00"),
    *('""', '"x"', '"[red]$a$"', '"\\u0000"', "[]", "[[]]", "[1, 2]", '[1, "a"]', "[{}]", "{}", "{ a = 1 }"),
    *("{ start = 1, stop = 2, num = 2 }", "{ start = 0 }", '{ "" = [1] }', "{ table = 1 }", "{ index = 2 }"),
]


def mutated(text, rng):
    for _ in range(rng.randint(1, 3)):
        lines, kind = text.splitlines(keepends=True), rng.randrange(6)
        i, j = rng.randrange(len(lines)), rng.randrange(len(lines))
        if kind < 3:
            pattern = (r'"[^"\n]*"|(?<![\w.])-?\d[\d.e]*', r"(?<== ).*|\{[^{}\n]*\}", r"[A-Za-z_]+")[kind]
            if matches := list(re.finditer(pattern, text)):
                found = rng.choice(matches)
                new = rng.choice(re.findall(r"[A-Za-z_]+", CONFIG) if kind == 2 else VALUES)
                text = text[: found.start()] + new + text[found.end() :]
        elif kind == 3:
            text = "".join(lines[:i] + lines[i + 1 :])
        elif kind == 4:
            text = "".join([*lines[:i], lines[j], *lines[i:]])
        else:
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(",;.\t\"'[]{}=#\\\0é−\n") + text[at + rng.randint(0, 1) :]
    return text


@pytest.mark.parametrize("target", ["mine.toml", "si.csv", "--set"])
def test_a_mutation_is_valid_or_refused(target, cli, tmp_path):
    rng, codes = random.Random(target), set()
    keys = [f"{section}.{key}" for section, table in _sections().items() for key in table.model_fields]
    keys += [*_sections(), "stack.below.0", "stack.below.7.index", "dephasing.exciton_meV.per_K", "sweep.vary.x", "0"]
    for _ in range(CASES):
        for name, text in (("mine.toml", CONFIG), ("si.csv", TABLE)):
            (tmp_path / name).write_text(mutated(text, rng) if name == target else text, encoding="utf-8")
        flags = ["--set", f"{rng.choice(keys)}={rng.choice(VALUES)}"] * (target == "--set")
        result = cli("sweep", "mine.toml", "--dry-run", *flags)
        codes.add(result.code)
        if result.code:
            assert all(line.startswith("error: ") for line in result.err.splitlines())
            assert "mine.toml" in result.err
        elif not flags:
            accepted = trionspec.load_config("mine.toml")
            (tmp_path / "again.toml").write_text(to_toml(accepted), encoding="utf-8")
            assert resolved(trionspec.load_config("again.toml")) == resolved(accepted)
    assert codes == {0, 2}


def _sections():
    config = trionspec.load_config(CONFIGS / "wse2_stack.toml", {"measured.file": "map.csv"})
    return {name: type(table) for name, table in config if table is not None}
