import doctest

import pytest


@pytest.mark.parametrize("name", ["inference.md", "researcher.md"])
def test_the_examples_in_the_manual_run_as_printed(request, name):
    page = request.config.rootpath / "docs" / name
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted > 10
    assert failed == 0
