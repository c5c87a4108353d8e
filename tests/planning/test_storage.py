import os
import tempfile

import pytest

from dispatcher.planning.compiled.storage import storage_root


@pytest.fixture
def unwritable(tmp_path, monkeypatch):
    """Below a file not even root can write. The user's home is there too."""
    (tmp_path / "file").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "file/home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "file/package"


def test_the_first_folder_that_can_be_written_to_is_taken_in_silence(unwritable, tmp_path, caplog):
    assert (storage_root([unwritable, tmp_path / "next"]), caplog.text) == (tmp_path / "next", "")


def test_with_no_home_kernels_go_to_a_private_folder_with_a_warning(unwritable, tmp_path, caplog):
    root = storage_root([unwritable])
    assert (root.parent, root.stat().st_mode & 0o777) == (tmp_path, 0o700)
    assert "Set NUMBA_CACHE_DIR" in caplog.text


def test_a_temporary_folder_that_others_can_fill_is_not_used(unwritable, tmp_path, caplog):
    (planted := tmp_path / f"dispatcher-kernels-{os.getuid()}").mkdir()
    planted.chmod(0o777)
    assert storage_root([unwritable]) is None
    assert "compiled at every start" in caplog.text
