import json
from pathlib import Path

import pytest

from myowire import InputError, MyowireError
from myowire.base.result_folders import check_results_folder, replacing_results


def save(folder, files, main="results.json", force=False, inputs=()):
    with replacing_results(folder, main, force=force, inputs=inputs) as scratch:
        for name, text in ({main: "{}"} | files).items():
            (scratch / name).write_text(text)


def contents(folder):
    return {f.name: f.read_text() for f in folder.iterdir() if f.suffix != ".sha256"}


def test_a_rerun_replaces_the_earlier_set_whole_and_nothing_else(tmp_path):
    save(tmp_path, {"nmi.csv": "old", "force.csv": "old", "report.html": "old"})
    (tmp_path / "nmi_notes.csv").write_text("mine")
    save(tmp_path, {"force.csv": "new"})
    assert contents(tmp_path) == {"results.json": "{}", "force.csv": "new", "nmi_notes.csv": "mine"}


@pytest.mark.parametrize("name", ["force.csv", "results.json"])
def test_a_file_of_the_user_is_written_over_only_by_force(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"write over {name} .* --force"):
        save(tmp_path, {"force.csv": "new", "nmi.csv": "new"})
    assert contents(tmp_path) == {name: "mine"}
    save(tmp_path, {"force.csv": "new"}, force=True)
    assert contents(tmp_path) == {"results.json": "{}", "force.csv": "new"}


def test_a_result_that_the_user_changed_is_theirs(tmp_path):
    save(tmp_path, {"nmi.csv": "old"})
    (tmp_path / "nmi.csv").write_text("edited")
    with pytest.raises(InputError, match=r"nmi\.csv"):
        save(tmp_path, {"nmi.csv": "new"})
    save(tmp_path, {})
    assert contents(tmp_path)["nmi.csv"] == "edited"


def test_an_input_is_kept_although_it_is_an_earlier_result(tmp_path):
    save(tmp_path, {"force.csv": "old"})
    inputs = [None, tmp_path / ".." / tmp_path.name / "force.csv"]
    with pytest.raises(InputError, match=r"force\.csv"):
        save(tmp_path, {"force.csv": "new"}, inputs=inputs)
    save(tmp_path, {}, inputs=inputs)
    assert contents(tmp_path)["force.csv"] == "old"


def test_another_commands_report_is_not_ours(tmp_path):
    save(tmp_path, {"report.html": "trial"})
    with pytest.raises(InputError, match=r"report\.html"):
        check_results_folder(tmp_path, "comparison.json", "report.html", force=False)
    assert check_results_folder(tmp_path, "results.json", "report.html", force=False) == tmp_path


def test_a_folder_in_the_way_is_refused_even_by_force(tmp_path):
    (tmp_path / "nmi.csv").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        save(tmp_path, {"nmi.csv": "new"}, force=True)


def test_a_failure_while_writing_keeps_the_earlier_set(tmp_path):
    save(tmp_path, {"nmi.csv": "old"})
    with pytest.raises(MyowireError, match="Can't write"):
        save(tmp_path, {"nmi.csv": "new", "no/such.csv": "new"})
    assert contents(tmp_path) == {"results.json": "{}", "nmi.csv": "old"}


def test_a_rerun_finishes_a_swap_that_was_cut_short(tmp_path, monkeypatch):
    save(tmp_path, {"a.csv": "old"})
    move = Path.replace

    def move_only_a(file, target):
        if file.name != "a.csv":
            raise OSError("The disk went away")
        move(file, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", move_only_a)
        with pytest.raises(MyowireError):
            save(tmp_path, {"a.csv": "new"})
    save(tmp_path, {"a.csv": "newer"})
    assert contents(tmp_path) == {"results.json": "{}", "a.csv": "newer"}


def test_a_listing_reaches_nothing_outside_its_folder(tmp_path):
    save(tmp_path, {"a.csv": "old"})
    (tmp_path / "out").mkdir()
    listing = (tmp_path / ".results.sha256").read_text().replace("  ", "  ../")
    (tmp_path / "out/.results.sha256").write_text(listing)
    save(tmp_path / "out", {})
    assert (tmp_path / "a.csv").read_text() == "old"


def test_results_of_version_0_1_are_replaced_too(tmp_path):
    old = {"schema": 1, "settings": {}, "warnings": [], "nmi": {"total": []}, "force": {"cv": 1}}
    (tmp_path / "results.json").write_text(json.dumps(old))
    (tmp_path / "nmi_window_channel.csv").write_text("window,channel,total\n1,a,2\n")
    (tmp_path / "force.csv").write_text("time,emg\n0,1\n")
    save(tmp_path, {})
    assert contents(tmp_path) == {"results.json": "{}", "force.csv": "time,emg\n0,1\n"}
