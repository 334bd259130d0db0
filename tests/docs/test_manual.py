"""Every Python example in the manual and in the docstrings runs, and prints what it shows."""

import doctest
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fsp

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def public_objects():
    modules = (fsp, fsp.examples, fsp.plot, fsp.travel_time_model)
    found = [getattr(module, name) for module in modules for name in module.__all__]
    members = [
        member
        for cls in filter(inspect.isclass, found)
        for name in dir(cls)
        if not name.startswith("_") and not hasattr(tuple, name) and not hasattr(ValueError, name)
        if not isinstance(member := getattr(cls, name), str | None)
    ]
    return found + members


def run_session(text, name):
    test = doctest.DocTestParser().get_doctest(text, {"fsp": fsp}, name, name, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert result.failed == 0


@pytest.mark.filterwarnings("ignore::fsp.DataWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.name)
def test_sessions_in_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_session("\n".join(blocks(page, "pycon")), page.name)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_scripts_in_the_manual(page, tmp_path, request):
    script = "\n".join(blocks(page, "python"))
    if "FSP_DATA" in script:
        request.getfixturevalue("data")
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=1200)


def test_every_public_name_has_a_docstring_whose_examples_run():
    for thing in public_objects():
        assert thing.__doc__, thing
        run_session(inspect.getdoc(thing), repr(thing))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_pages_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
