"""The manual's Python runs, and so do the examples in the docstrings."""

import doctest
import importlib
import inspect
import pkgutil
import re

import pytest

import kalmanac
from conftest import EXAMPLES, ROOT

PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if "```python" in page.read_text()
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(EXAMPLES)
    names = {}
    for block in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(block, names)  # noqa: S102
    assert names["kalmanac"] is kalmanac


def test_the_docstrings():
    modules = [
        importlib.import_module(one.name)
        for one in pkgutil.iter_modules(kalmanac.__path__, "kalmanac.")
    ]
    results = [doctest.testmod(module) for module in [kalmanac, *modules]]
    assert sum(one.attempted for one in results) > 5
    assert sum(one.failed for one in results) == 0


def test_everything_public_has_a_docstring():
    for name in kalmanac.__all__:
        item = getattr(kalmanac, name)
        assert item.__doc__, name
        for own, member in inspect.getmembers(item) if inspect.isclass(item) else []:
            if not own.startswith("_") and (
                inspect.isroutine(member) or inspect.isdatadescriptor(member)
            ):
                assert member.__doc__ or own == "args", f"{name}.{own}"
