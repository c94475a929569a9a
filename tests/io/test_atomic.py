import errno
import os

import pytest

from risnet.errors import FileError
from risnet.io.atomic import atomic_write, check_writable


def write(path, text, overwrite=False, meanwhile=lambda: None):
    with atomic_write(path, overwrite) as temporary:
        temporary.write_text(text)
        meanwhile()


def fail(error):
    def raise_it(*_):
        raise error

    return raise_it


def test_the_file_appears_only_when_whole(tmp_path):
    path = tmp_path / "new" / "folder" / "a.txt"
    check_writable(path)
    assert not list(tmp_path.iterdir())
    with atomic_write(path) as temporary:
        temporary.write_text("whole")
        assert temporary.suffix == ".txt"
        assert not path.exists()
    assert path.read_text() == "whole"
    assert list(path.parent.iterdir()) == [path]
    (tmp_path / "plain").touch()
    assert path.stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.parametrize(
    ("error", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "disk full"), FileError)],
)
def test_a_failure_keeps_the_old_file(tmp_path, error, raised):
    write(tmp_path / "a", "old")
    with pytest.raises(raised):
        write(tmp_path / "a", "new", overwrite=True, meanwhile=fail(error))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_file_that_appears_meanwhile_is_kept(tmp_path, monkeypatch, hard_links):
    if not hard_links:
        monkeypatch.setattr(os, "link", fail(OSError(errno.EPERM, "not supported")))
    path = tmp_path / "a"
    with pytest.raises(FileError, match="overwrite=true"):
        write(path, "mine", meanwhile=lambda: write(path, "theirs"))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_overwriting_goes_through_a_link(tmp_path):
    write(tmp_path / "a", "old")
    (tmp_path / "link").symlink_to("a")
    write(tmp_path / "link", "new", overwrite=True)
    assert (tmp_path / "a").read_text() == "new"


def test_places_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    for path, words in [
        (tmp_path, "it is a folder"),
        (tmp_path / "file" / "a", "is a file, not a folder"),
        (tmp_path / ("a" * 300), "too long"),
    ]:
        with pytest.raises(FileError, match=words):
            check_writable(path, overwrite=True)
