import pytest

from benchmarks.released import NO_HISTORY, released


def _exports(name):
    import risnet

    print("what a function prints is not its answer")
    return name in risnet.__all__, risnet.__file__


@pytest.mark.slow
def test_functions_run_with_the_release():
    import risnet

    with released() as call:
        if call is None:
            pytest.skip(NO_HISTORY)
        found, path = call(_exports, "solve")
        assert found
        assert path != risnet.__file__
        assert not call(_exports, "beamform")[0]


def test_a_folder_without_history_gives_nothing(tmp_path):
    with released(tmp_path) as call:
        assert call is None
