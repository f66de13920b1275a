import doctest


def test_the_t_maze_in_the_manual_runs_as_printed(request):
    page = request.config.rootpath / "docs" / "inference.md"
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted > 20
    assert failed == 0
