import csv
import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import myowire
from myowire import InputError, Layout, simulate, study

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder, lines = tmp_path_factory.mktemp("cohort"), ["My study", "File;Subject;Condition;Repeat"]
    for number in range(12):
        subject, level = number // 2 % 5, (30, 60)[number % 2]
        muscle = simulate.Muscle(level, units=30)
        myowire.write(
            simulate.grid(Layout.regular(2, 2), 9, 1000, number, muscle), folder / f"{number}.npz"
        )
        lines.append(f"{number}.npz;=S{subject};<{level}>;{1 + number // 10}")
    (folder / "study.csv").write_text("\n".join(lines), encoding="utf-16")
    return folder / "study.csv"


def test_a_study_goes_on_past_a_bad_file_and_a_rerun_skips_the_unchanged(table, tmp_path, cli):
    with_bad = table.with_name("bad.csv")
    with_bad.write_text(table.read_text("utf-16") + "\nmissing.bdf;S9;<30>")
    outcome = cli("study", with_bad, "-o", tmp_path)
    assert (outcome.code, "12 of 13" in outcome.out, "missing.bdf is left out" in outcome.err) == (
        1,
        True,
        True,
    )
    with (tmp_path / "tests.csv").open() as file:
        tests = list(csv.DictReader(file))
    kinds = {
        "Shapiro-Wilk",
        "Two-way ANOVA",
        "Kolmogorov-Smirnov",
        "Paired t-test",
        "Greenhouse-Geisser",
        "Tukey",
    }
    assert kinds <= {test["test"] for test in tests if test["p_holm"]}
    assert all("too small" in test["note"] for test in tests if test["test"] == "Wilcoxon")
    (level,) = [
        t
        for t in tests
        if (t["measure"], t["test"], t["contrast"])
        == ("intensity", "Repeated-measures ANOVA", "level")
    ]
    assert (level["n"], float(level["p"]) < 0.05) == ("5", True)
    assert "'=S0" in (tmp_path / "values.csv").read_text()
    assert "<30>" not in (tmp_path / "report.html").read_text(encoding="utf-8")

    changed = myowire.read(table.with_name("0.npz"))
    myowire.write(changed.replace(data=2 * changed.data), table.with_name("0.npz"), force=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("myowire.study.write_report", lambda *_: None)
        again = study.run(table, tmp_path)
    assert again.reused == 11
    repeats = [
        myowire.analyse(table.with_name(f"{k}.npz"), ["topomap"]).topomap.intensity[0]
        for k in (0, 10)
    ]
    assert next(v.value for v in again.values if v.measure == "intensity") == pytest.approx(
        np.mean(repeats)
    )


def test_a_cluster_gives_the_same_although_a_worker_is_killed(table, tmp_path):
    pytest.importorskip("distributed")
    dask, local = (
        [sys.executable, "-m"],
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    where = ["--scheduler-file", str(tmp_path / "scheduler.json")]
    quiet = {
        "stderr": subprocess.DEVNULL,
        "cwd": tmp_path,
        "env": os.environ | {"TMPDIR": str(tmp_path)},
    }
    processes = [
        subprocess.Popen(
            [*dask, "distributed.cli.dask_scheduler", "--port", "0", *local, *where], **quiet
        )
    ]
    worker = [*dask, "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", *local, *where]
    processes += [subprocess.Popen(worker, **quiet) for _ in range(2)]
    try:
        options = {"methods": ["nmi"], "mains": "off"}
        here = study.run(table, tmp_path / "here", **options)
        while not (tmp_path / "scheduler.json").is_file():
            time.sleep(0.1)
        from distributed import Client

        address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        there = study.run(
            table,
            tmp_path / "there",
            scheduler=address,
            progress=lambda *_: processes[1].kill(),
            **options,
        )
        assert processes[1].wait() != 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert (there.failed, there.values) == ({}, here.values)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,subject\na,b", "header row"),
        ("file,subject,condition\na,,c", "Line 2 .* no subject"),
        ("file,subject,condition\na,b,c\na,d,c", "second time"),
        ("file,subject,condition\na,b,Pre\nd,b,pre", "Spell it one way"),
        ("file,subject,condition\na,b,c", "None of the 1"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        study.run(tmp_path / "t.csv", tmp_path / "out")
