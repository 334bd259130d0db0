"""Programs written against a release keep working, and what it saved still opens."""

import copy
import json
import pickle
import pickletools
import shlex
import sys
from pathlib import Path

import pytest
import recording
from c_tools import config, posix_only, run, tool
from recording import answers, differences

import fsp

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/fsp.h"))
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def recorded(request, monkeypatch):
    monkeypatch.chdir(request.param)
    return lambda name: json.loads(Path(f"{name}.json").read_text())


def broken_calls(old, new):
    """The parameters for which a call that was valid is not, or means something else."""
    by_name = {name: (kind, default) for name, kind, default in new}
    for i, (name, kind, default) in enumerate(old):
        if kind in BY_POSITION and [one[:2] for one in new[i : i + 1]] != [[name, kind]]:
            yield f"{name} moved"
        elif name not in by_name or default not in (None, by_name[name][1]):
            yield f"{name} went, or has another default"
    for name, (kind, default) in by_name.items():
        if default is None and "VAR" not in kind and name not in [one[0] for one in old]:
            yield f"{name} is needed now"


def test_the_guards_notice_a_break():
    def old(a, b=1, *, c=2): ...

    for new in (
        lambda b, a, c=2: 0,
        lambda a, b=2, c=2: 0,
        lambda a, b=1: 0,
        lambda a, b=1, *, c=2, d: 0,
    ):
        assert list(broken_calls(recording.parameters(old), recording.parameters(new)))
    for new in ({}, {"a": [1.0]}, {"a": [1.0, 2.1]}, {"a": [1, 2.0]}):
        assert list(differences({"a": [1.0, 2.0]}, new))


def test_names_and_parameters_stay(recorded):
    today = recording.python_names()
    assert recorded("python").keys() - today.keys() == set()
    for name, old in recorded("python").items():
        assert list(broken_calls(old or [], today[name] or [] if old else [])) == [], name


def test_options_and_flags_stay(recorded):
    assert recorded("options").keys() - {*recording.reader_options(), *recording.flags()} == set()


def test_commands_keep_their_fields_and_answers(recorded):
    old = recorded("commands")
    assert list(differences(old, {command: recording.output(command) for command in old})) == []


@pytest.mark.parametrize("again", [False, True], ids=["as saved", "saved again"])
def test_saved_networks_give_their_answers(recorded, tmp_path, again):
    for name, old in recorded("files").items():
        network = fsp.load(name)
        if again:
            network.save(tmp_path / name)
            network = fsp.load(tmp_path / name)
        assert list(differences(old, answers(network), name)) == []


@pytest.mark.parametrize("copier", [lambda same: same, copy.deepcopy, copy.copy])
@pytest.mark.parametrize("again", [False, True], ids=["as saved", "pickled again"])
def test_pickles_give_their_answers(recorded, again, copier):
    things = pickle.loads(Path("objects.pickle").read_bytes())
    things = pickle.loads(pickle.dumps(things)) if again else things
    found = {name: answers(copier(thing)) for name, thing in things.items()}
    assert list(differences(recorded("objects"), found)) == []


def test_an_old_pickle_loads_before_fsp_is_imported(recorded):
    run(sys.executable, "-c", "import pickle; pickle.load(open('objects.pickle', 'rb'))")


def test_new_pickles_name_only_public_classes():
    things = recording.objects(fsp.examples.city(5))
    answers(things)  # which fills their caches
    public = {
        f"{module.__name__} {name}" for module in recording.MODULES for name in module.__all__
    }
    operations = pickletools.genops(pickle.dumps(things, 3))
    named = {name for code, name, _ in operations if code.name == "GLOBAL" and name[:3] == "fsp"}
    assert named <= public
    classes = {name for name in fsp.__all__ if isinstance(getattr(fsp, name), type)}
    assert classes - {name.split()[1] for name in named} <= {"MissingExtraError"}


def test_c_declarations_stay(recorded):
    today = Path(fsp.get_include(), "fsp.h").read_text(encoding="utf-8")
    old = recording.c_declarations(Path("fsp.h").read_text(encoding="utf-8"))
    assert len(old) > 70
    assert set(old) - set(recording.c_declarations(today)) == set()


@posix_only
def test_a_c_program_built_with_the_old_header_runs(recorded, tmp_path):
    program = tmp_path / "program"
    run(tool("cc"), "program.c", "-I.", *shlex.split(config("--libs")), "-o", program)
    assert run(program, env={}) == Path("program.txt").read_text()
