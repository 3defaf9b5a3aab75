"""`myowire agree` writes its results, and limits make it a test."""

import json
from xml.etree import ElementTree

import pytest

import myowire
from tests.agreement.devices import DELAY, bursts, prototype_of

LIMITS = """
[limits]
gain = { min = 0.95, max = 1.05 }
drift_ppm = { min = -100, max = 100 }
dropped_samples = { max = 0 }
mdf.icc = { min = 0.9 }
same_verdict = true
"""


@pytest.fixture
def files(tmp_path):
    reference = bursts(channels=2, seconds=12, rate=1000)
    myowire.write(reference, tmp_path / "reference.npz")
    myowire.write(prototype_of(reference, 500, ppm=60, gain=[1, 0.8]), tmp_path / "prototype.bdf")
    return tmp_path / "prototype.bdf", tmp_path / "reference.npz", "-o", tmp_path / "out"


def test_the_results_and_the_report_are_written(cli, files):
    outcome = cli("agree", *files)
    assert outcome.code == 0, outcome.err
    assert "The gain is 0.8 to 1 on 2 paired channels" in outcome.out
    saved = json.loads((files[-1] / "agreement.json").read_text(encoding="utf-8"))
    assert saved["delay"] == pytest.approx(DELAY, abs=0.0005)
    assert saved["drift_ppm"] == pytest.approx(60, abs=10)
    assert saved["gain"] == pytest.approx([1, 0.8], rel=0.02)
    assert (saved["schema"], saved["method"], saved["passed"]) == (1, "waveform", True)
    assert len((files[-1] / "agreement_channel.csv").read_bytes().splitlines()) == 3
    assert b"Bland-Altman" in (files[-1] / "report.html").read_bytes()


def test_a_broken_limit_fails_the_command_and_its_junit_case(cli, files, tmp_path):
    (tmp_path / "limits.toml").write_text(LIMITS, encoding="utf-8")
    junit = tmp_path / "agree.xml"
    options = "--settings", tmp_path / "limits.toml", "--junit", junit, "--no-report"
    assert cli("agree", *files, *options).code == 1
    failures = ElementTree.parse(junit).findall(".//failure")
    (message,) = [each.get("message") for each in failures]
    assert message.endswith("on EMG2; the limits are 0.95 to 1.05")
    assert cli("agree", *files, *options, "--pairs", "1=1").code == 0
    assert ElementTree.parse(junit).find("testsuite").get("failures") == "0"


def test_a_figure_that_was_not_measured_and_a_channel_without_a_partner_fail():
    reference = bursts(channels=2, seconds=8, rate=1000, rest=False)
    made = prototype_of(reference)
    prototype = made.replace(data=made.data * [[1], [0]], names=["a1", "a2"])
    with pytest.warns(myowire.MyowireWarning, match="No partner was found for a2"):
        result = myowire.agree(prototype, reference, settings={"limits": {"noise": {"max": 9}}})
    assert not result.passed
    assert [(each.name, each.passed) for each in result.limits] == [
        ("noise", False),
        ("paired", False),
    ]
    assert result.limits[0].detail.startswith("not measured on a1")


def test_a_file_of_the_users_is_not_written_over(cli, files):
    files[-1].mkdir()
    (files[-1] / "report.html").write_bytes(b"mine")
    outcome = cli("agree", *files)
    assert (outcome.code, "--force" in outcome.err) == (2, True)
    assert (files[-1] / "report.html").read_bytes() == b"mine"
