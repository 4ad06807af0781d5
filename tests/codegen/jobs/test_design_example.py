"""The example in `help(design)` is too slow for a doctest of the quick tier."""

import doctest

import pytest

from codegen import design
from tests.support import need_target


@pytest.mark.slow
def test_the_skipped_example_runs():
    need_target("cortex-m0plus")
    text = design.__doc__.replace("# doctest: +SKIP", "")
    example = doctest.DocTestParser().get_doctest(text, {"design": design}, "design", None, 0)
    assert doctest.DocTestRunner().run(example) == (0, 3)
