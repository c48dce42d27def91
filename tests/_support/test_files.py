import os

import pytest

from bayeswave._support.files import atomic_path

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and pipes")


def write(path, text, then=None):
    with atomic_path(path) as temporary:
        temporary.write_text(text)
        if then:
            raise then


def test_the_file_appears_only_when_it_is_whole(tmp_path):
    target = tmp_path / "fit.nc"
    with atomic_path(target) as temporary:
        temporary.write_text("new")
        assert (temporary.parent, temporary.suffix) == (tmp_path, ".nc")
        assert not target.exists()
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(target, "new")]


def test_an_interruption_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "fit.nc"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write(target, "half", then=KeyboardInterrupt)
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(target, "old")]


@posix_only
def test_permissions_are_those_of_an_ordinary_write(tmp_path):
    ordinary, target = tmp_path / "ordinary", tmp_path / "target"
    ordinary.touch()
    write(target, "new")
    assert target.stat().st_mode == ordinary.stat().st_mode
    target.chmod(0o640)
    write(target, "newer")
    assert target.stat().st_mode & 0o777 == 0o640


@posix_only
def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "target")
    write(tmp_path / "link", "new")
    assert (tmp_path / "target").read_text() == "new"


@posix_only
def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(OSError, match="not a regular file"):
        write(tmp_path / "pipe", "new")


def test_impossible_places_are_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"folder .*absent does not exist"):
        write(tmp_path / "absent" / "fit.nc", "new")
    with pytest.raises(IsADirectoryError, match="it is a folder"):
        write(tmp_path, "new")
