"""Every public name says what it takes and gives, and its example runs."""

import dataclasses
import doctest
import inspect

import pytest

import trionspec

PUBLIC = [getattr(trionspec, name) for name in trionspec.__all__ if name != "__version__"]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_each_argument_and_attribute_is_described(public):
    text, names = inspect.getdoc(public), []
    if inspect.isfunction(public):
        names = [*inspect.signature(public).parameters, "Returns", "Examples"]
    elif dataclasses.is_dataclass(public):
        names = [field.name for field in dataclasses.fields(public) if not field.name.startswith("_")]
    assert text
    assert [name for name in names if f"{name}:" not in text] == []


@pytest.mark.parametrize("public", list(filter(inspect.isclass, PUBLIC)), ids=lambda public: public.__name__)
def test_every_public_method_has_a_signature(public):
    methods = [found for name, found in inspect.getmembers(public, inspect.isfunction) if not name.startswith("_")]
    assert all(isinstance(inspect.signature(method), inspect.Signature) for method in methods)


@pytest.mark.parametrize("name", ["Config", "load_config", "wannier", "spectrum", "sweep", "merge"])
def test_the_examples_that_need_no_trions(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(getattr(trionspec, name)), {"trionspec": trionspec}, name, None, 0
    )
    outcome = doctest.DocTestRunner().run(example)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
