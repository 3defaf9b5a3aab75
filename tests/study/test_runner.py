"""The cache and the cluster. The workers are threads here, so a test can give them other files."""

import shutil
import threading
from pathlib import Path

import pytest

import myowire
from myowire import InputError, LinkError, simulate, study
from myowire.study import cluster, inputs, task

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
OPTIONS = {"methods": ["spectral"], "mains": "off"}


def write_trial(path, gain):
    path.parent.mkdir(parents=True, exist_ok=True)
    muscle = simulate.grid("2x1", 6, 1000)
    myowire.write(muscle.replace(data=gain * muscle.data), path, force=True)


def levels(result):
    """Each subject's level, as a multiple of the first subject's."""
    first = {}
    for value in result.values:
        if "rms" in value.measure:
            first.setdefault(value.trial.subject, value.value)
    return [round(level / first["S1"], 3) for level in first.values()]


@pytest.fixture
def table(tmp_path):
    (tmp_path / "client").mkdir()
    rows = [f"S{k}/pre.npz,S{k},pre,grid.csv" for k in (1, 2, 3)]
    (tmp_path / "client/study.csv").write_text("\n".join(["file,subject,condition,layout", *rows]))
    (tmp_path / "client/grid.csv").write_text("2\n1\n")
    return tmp_path / "client/study.csv"


@pytest.fixture
def workers(tmp_path, monkeypatch):
    """A cluster on which the folder `client` shows what is in the folder `worker`."""
    distributed = pytest.importorskip("distributed")

    def seen_by_this_thread(path):
        if threading.current_thread() is threading.main_thread():
            return Path(path)
        return Path(str(path).replace(str(tmp_path / "client"), str(tmp_path / "worker")))

    monkeypatch.setattr(inputs, "Path", seen_by_this_thread)
    monkeypatch.setattr(task, "Path", seen_by_this_thread)
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "dask",
    ) as running:
        yield running


def run_on(workers, table, **options):
    out = table.parent.parent / "out"
    return study.run(table, out, scheduler=workers.scheduler_address, **OPTIONS, **options)


def test_files_on_the_workers_only_keep_their_own_values(table, workers, tmp_path):
    for k in 1, 2, 3:
        write_trial(tmp_path / f"worker/S{k}/pre.npz", gain=k)
    shutil.copy(tmp_path / "client/grid.csv", tmp_path / "worker")
    assert levels(run_on(workers, table)) == [1, 2, 3]
    again = run_on(workers, table)
    assert (levels(again), again.reused) == ([1, 2, 3], 3)
    write_trial(tmp_path / "worker/S2/pre.npz", gain=5)
    changed = run_on(workers, table)
    assert (levels(changed), changed.reused) == ([1, 5, 3], 2)


def test_workers_get_the_files_that_they_lack_or_hold_stale(table, workers, tmp_path):
    for k in 1, 2, 3:
        write_trial(tmp_path / f"client/S{k}/pre.npz", gain=k)
    write_trial(tmp_path / "worker/S2/pre.npz", gain=9)
    shutil.copy(tmp_path / "client/grid.csv", tmp_path / "worker")
    there = run_on(workers, table)
    assert (levels(there), there.failed) == ([1, 2, 3], {})
    here = study.run(table, tmp_path / "out", **OPTIONS)
    assert (levels(here), here.reused) == ([1, 2, 3], 3)


def test_a_file_too_large_to_send_is_refused_with_the_limit(table, workers, tmp_path, monkeypatch):
    write_trial(tmp_path / "client/S1/pre.npz", gain=1)
    monkeypatch.setattr(inputs, "MOST_SENT_BYTES", 100)
    with pytest.raises(InputError, match="that can be sent"):
        run_on(workers, table)


def test_a_study_ends_when_its_last_worker_dies(table, workers, tmp_path, monkeypatch):
    for k in 1, 2, 3:
        write_trial(tmp_path / f"client/S{k}/pre.npz", gain=k)

    def end_the_worker(*_):
        monkeypatch.setattr(cluster, "WORKER_WAIT_S", 0.3)
        workers.scale(0)
        workers.sync(workers._correct_state)

    with pytest.raises(LinkError, match="has had no worker"):
        run_on(workers, table, progress=end_the_worker)
    assert study.run(table, tmp_path / "out", **OPTIONS).reused >= 1


def test_a_file_that_changes_during_its_study_is_not_kept(table, tmp_path):
    for k in 1, 2, 3:
        write_trial(tmp_path / f"client/S{k}/pre.npz", gain=k)
    result = study.run(
        table,
        tmp_path / "out",
        progress=lambda *_: write_trial(tmp_path / "client/S3/pre.npz", gain=7),
        **OPTIONS,
    )
    assert "changed while the study ran" in result.failed["S3/pre.npz"]
    assert levels(study.run(table, tmp_path / "out", **OPTIONS)) == [1, 2, 7]


def test_a_rerun_leaves_only_the_present_results_of_each_trial(table, tmp_path):
    for gain in 1, 2:
        write_trial(tmp_path / "client/S1/pre.npz", gain)
        study.run(table, tmp_path / "out", **OPTIONS)
        (tmp_path / "out/trials/notes.json").write_text("{}")
    assert len(list((tmp_path / "out/trials").iterdir())) == 2
