"""Several files change together or not at all, at whichever step the disk or the process fails."""

import errno
import os
import shutil
from itertools import count

import pytest

from gateway.core.problems import InputError
from gateway.files.transaction import FileChange, finish_interrupted, replacing

OLD, NEW = {"main": b"1", "gone": b"2"}, {"main": b"3", "made": b"4"}


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.startswith(".")}


def changes_in(folder):
    folder.mkdir()
    for name, data in OLD.items():
        (folder / name).write_bytes(data)
    return [FileChange(folder / name, OLD.get(name), NEW.get(name)) for name in OLD | NEW]


@pytest.fixture
def at_each_step(monkeypatch):
    hooks = []

    def hooked(call):
        def step(*arguments):
            hooks[-1]()
            return call(*arguments)

        return step

    monkeypatch.setattr(os, "fsync", hooked(lambda descriptor: None))
    monkeypatch.setattr(os, "replace", hooked(os.replace))
    return hooks.append


def crashes(tmp_path, at_each_step):
    """The folder as it is at each step of a change that is refused in the end."""
    folder, copies = tmp_path / "plant", []
    at_each_step(lambda: copies.append(shutil.copytree(folder, tmp_path / str(len(copies)))))
    with pytest.raises(LookupError), replacing(folder / "main", changes_in(folder)):
        raise LookupError
    at_each_step(lambda: None)
    assert sorted(os.listdir(folder)) == sorted(OLD) and files_in(folder) == OLD
    return copies


def test_a_crash_at_any_step_leaves_all_old_or_all_new(tmp_path, at_each_step):
    copies = crashes(tmp_path, at_each_step)
    assert any(files_in(copy) not in (OLD, NEW) for copy in copies)
    for copy in copies:
        finish_interrupted(copy / "main")
        assert files_in(copy) in (OLD, NEW)


def test_an_edit_by_hand_after_a_crash_is_not_overwritten(tmp_path, at_each_step):
    copy = next(each for each in crashes(tmp_path, at_each_step) if (each / ".main.pending").exists())
    (copy / "main").write_bytes(b"by hand")
    with pytest.raises(InputError, match="has been edited since"):
        finish_interrupted(copy / "main")
    assert files_in(copy) == OLD | {"main": b"by hand"}


def test_a_full_disk_at_any_step_leaves_all_as_it_was(tmp_path, at_each_step):
    refusals = 0
    for failing in range(25):
        folder, steps = tmp_path / str(failing), count()

        def fail(steps=steps, failing=failing):
            if next(steps) == failing:
                raise OSError(errno.ENOSPC, "No space left on device")

        at_each_step(fail)
        try:
            with replacing(folder / "main", changes_in(folder)):
                wanted = NEW
        except InputError as error:
            assert "no space left" in str(error)
            wanted, refusals = OLD, refusals + 1
        assert files_in(folder) == wanted and sorted(os.listdir(folder)) == sorted(wanted)
    assert refusals >= 8 and wanted == NEW


def test_a_file_that_changed_at_the_last_moment_stays(tmp_path):
    changes = changes_in(folder := tmp_path / "plant")
    (folder / "gone").write_bytes(b"by hand")
    with pytest.raises(InputError, match="has just been changed"), replacing(folder / "main", changes):
        pytest.fail("it went ahead")
    assert files_in(folder) == OLD | {"gone": b"by hand"}
