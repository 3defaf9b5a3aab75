import errno

import pytest

from myowire.base.errors import InputError, MissingExtraError, MyowireError, require
from myowire.base.files import check_target, make_folder, replacing


def test_a_failed_write_keeps_the_old_file_and_leaves_no_other(tmp_path):
    target = tmp_path / "a.csv"
    target.write_text("old")

    def write_until_full():
        with replacing(target) as scratch:
            scratch.write_text("half")
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(MyowireError, match="No space left"):
        write_until_full()
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


def test_a_finished_write_replaces_the_file(tmp_path):
    target = tmp_path / "a.csv"
    target.write_text("old")
    with replacing(target) as scratch:
        scratch.write_text("new")
    assert target.read_text() == "new"


@pytest.mark.parametrize(
    ("name", "cause"), [("old.bdf", "--force"), (".", "is a folder"), ("no/a.bdf", "doesn't exist")]
)
def test_a_bad_target_is_refused_with_its_cause(tmp_path, name, cause):
    (tmp_path / "old.bdf").touch()
    with pytest.raises(InputError, match=cause):
        check_target(tmp_path / name, force=False)


def test_a_file_is_no_output_folder(tmp_path):
    (tmp_path / "a").touch()
    with pytest.raises(InputError, match="output folder"):
        make_folder(tmp_path / "a")


def test_a_missing_extra_is_named():
    with pytest.raises(MissingExtraError, match=r"\.\[gui\]"):
        require("no_such_module", "gui", "The window")
