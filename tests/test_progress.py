import io
import itertools
import threading
import time
from types import SimpleNamespace

import pytest

from risnet import _progress
from risnet._progress import Progress, with_progress, write


@pytest.fixture
def stderr(monkeypatch):
    """A log, in which the first line comes at once."""
    for name in ("_DELAY", "_REDRAW", "_LOG_SHORTEST"):
        monkeypatch.setattr(_progress, name, 0.002)
    monkeypatch.setattr(_progress, "sys", SimpleNamespace(stderr=io.StringIO()))
    return _progress.sys.stderr


def wait_for(text, stream):
    deadline = time.monotonic() + 10
    while text not in stream.getvalue() and time.monotonic() < deadline:
        time.sleep(0.002)
    assert text in stream.getvalue()


def test_quick_work_shows_nothing_and_leaves_no_thread(capsys):
    threads = threading.active_count()
    assert list(with_progress(["ab", "c"], "quick", True)) == ["ab", "c"]
    with Progress("hidden", show=False):
        assert threading.active_count() == threads
    assert capsys.readouterr().err == ""


def test_a_log_gets_whole_lines_with_all_work_under_way(stderr):
    with Progress("figure", 4, "points", done=1), Progress("lbfgs", 8) as inner:
        inner.reach(2.5)
        inner.reach(1)
        wait_for("figure 25% 1/4 points [00:00] > lbfgs 31% [", stderr)
    assert "\r" not in stderr.getvalue()
    assert stderr.getvalue().endswith(" left]\n")


def test_an_hour_of_work_takes_few_lines_of_a_log(monkeypatch):
    pauses = []
    monkeypatch.setattr(_progress, "time", SimpleNamespace(monotonic=lambda: sum(pauses)))
    hour = SimpleNamespace(wait=lambda s: pauses.append(s) or sum(pauses) > 3600, is_set=bool)
    line = _progress._StatusLine()
    line._stream, line._pieces = io.StringIO(), [Progress("training")]
    line._run(hour)
    assert line._stream.getvalue().startswith("training [00:10]\n")
    assert line._stream.getvalue().count("\n") < 20
    assert all(early <= late <= 600 for early, late in itertools.pairwise(pauses))


def test_a_terminal_keeps_one_line_and_ends_clean(stderr, monkeypatch):
    monkeypatch.setattr(_progress, "_width", lambda _: 60)
    with Progress("steps", 10) as progress:
        progress.advance(5)
        wait_for("\r|##########          | steps 50% [", stderr)
        write("a note", stderr)
        with Progress("a name that is much too long to fit on this terminal", 2):
            wait_for("> a name", stderr)
    assert " \ra note\n" in stderr.getvalue()
    assert stderr.getvalue().count("\n") == 1
    assert stderr.getvalue().endswith(" \r")
    assert max(map(len, stderr.getvalue().split("\r"))) < 60
