"""Every public name explains itself in `help()`, with an example that runs."""

import dataclasses
import doctest
import inspect
import pydoc
import re
import typing

import pytest

import molcodec
from codegen.jobs.build import Build
from codegen.jobs.replay import Replay
from pysim.calibration.calibration import Calibration
from pysim.paper.claims import Claim

PUBLIC = [getattr(molcodec, name) for name in molcodec.__all__]
FUNCTIONS = [item for item in PUBLIC if not inspect.isclass(item)]
RESULTS = [Build, Calibration, Claim, Replay]
CLASSES = [*filter(inspect.isclass, PUBLIC), *RESULTS]


def each(items):
    return pytest.mark.parametrize("item", items, ids=lambda item: item.__name__)


def section(item, title):
    """The indented text under `title:` in the item's own docstring."""
    text = inspect.cleandoc(item.__doc__ or "") + "\n"
    found = re.search(rf"^{title}:\n((?: {{4}}.*\n|\n)+)", text, re.MULTILINE)
    return found[1].rstrip() if found else ""


def described(item, title):
    """The names of a section's entries, which are `name: text` or `one, other: text`."""
    heads = re.findall(r"^ {4}(\*{0,2}\w+(?:, \w+)*): +\S", section(item, title), re.MULTILINE)
    return {name.lstrip("*") for head in heads for name in head.split(", ")}


def examples(item):
    return doctest.DocTestParser().get_examples(section(item, "Example"))


def run_example(item):
    """As a user would paste it, with only the item itself imported, and with nothing skipped."""
    text = section(item, "Example").replace("# doctest: +SKIP", "")
    names = {item.__name__: item}
    test = doctest.DocTestParser().get_doctest(text, names, item.__name__, None, 0)
    result = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert result.attempted > 0
    assert result.failed == 0


@each(FUNCTIONS)
def test_a_function_describes_its_parameters_its_result_and_its_errors(item):
    parameters = set(inspect.signature(item).parameters)
    assert described(item, "Args") == parameters
    assert section(item, "Returns") or inspect.signature(item).return_annotation is None
    if parameters:
        assert "InputError" in described(item, "Raises")


@each([item for item in CLASSES if not issubclass(item, Exception)])
def test_a_class_describes_its_fields_and_methods(item):
    if dataclasses.is_dataclass(item) or issubclass(item, tuple):
        names = typing.get_type_hints(item)
    else:
        names = inspect.signature(item).parameters
    public = {name for name in names if not name.startswith("_")}
    assert described(item, "Attributes") | described(item, "Args") >= public
    members = {name: member for name, member in vars(item).items() if not name.startswith("_")}
    assert [name for name in members.keys() - public if not members[name].__doc__] == []


@each([molcodec, *PUBLIC])
def test_a_name_has_an_example_that_uses_it_and_shows_a_result(item):
    assert item.__name__ in section(item, "Example") or inspect.isclass(item)
    assert any(example.want for example in examples(item))


def test_the_packages_help_lists_every_name_and_its_example_runs(here):
    assert set(molcodec.__all__) <= set(re.findall(r"\w+", molcodec.__doc__))
    assert pydoc.render_doc(molcodec).count("Example:") > len(PUBLIC)
    run_example(molcodec)


@pytest.mark.slow
@each(PUBLIC)
def test_an_example_runs_whole_and_leaves_the_working_folder_empty(here, item):
    """The quick tier runs them as doctests, but leaves out the long ones marked +SKIP."""
    run_example(item)
    assert list(here.iterdir()) == []
