"""Short files are shared among processes, and the results are those of one process."""

import sys
from types import SimpleNamespace

import pytest

import myowire
from myowire import analysis, simulate, study
from myowire.study import runner, workers

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "_LEAST_FOR_A_WORKER", 2)
    rows = ["file,subject,condition"]
    for k in range(4):
        myowire.write(simulate.grid("2x1", 3, 1000, seed=k), tmp_path / f"{k}.npz")
        rows.append(f"{k}.npz,S{k},pre")
    (tmp_path / "3.npz").write_bytes(b"broken")
    (tmp_path / "study.csv").write_text("\n".join(rows), encoding="utf-8")
    return tmp_path / "study.csv"


def outcome(table, jobs):
    folder = table.parent / f"jobs{jobs}"
    failed = study.run(table, folder, methods="spectral", jobs=jobs).failed
    return failed, (folder / "values.csv").read_bytes()


def test_workers_do_all_but_the_broken_file_and_are_ended(table, monkeypatch):
    alone = outcome(table, 1)
    here = []
    started = []
    work = workers.work
    start = workers.subprocess.Popen
    monkeypatch.setattr(workers, "work", lambda task, at: here.append(at) or work(task, at))
    monkeypatch.setattr(runner, "work", None)
    monkeypatch.setattr(
        workers.subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    assert outcome(table, 2) == alone
    assert list(alone[0]) == ["3.npz"]
    assert [inputs.recording[-5:] for inputs in here] == ["3.npz"]
    assert [process.returncode is not None for process in started] == [True, True]


def test_a_study_outlives_its_workers(table, monkeypatch):
    monkeypatch.setattr(workers, "_PROGRAM", "import sys; sys.stdin.buffer.read(1)")
    assert outcome(table, 2) == outcome(table, 1)


def test_no_workers_start_where_they_would_lack_something(monkeypatch):
    assert workers.can_start()
    with monkeypatch.context() as patch:
        patch.setitem(analysis.METHODS, "mine", SimpleNamespace())
        assert not workers.can_start()
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert not workers.can_start()
