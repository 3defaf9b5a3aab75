"""A scenario must not pass for want of anything to check."""

import pytest

import myowire
from myowire import simulate
from myowire.harness import scenarios


def play(folder, text):
    (folder / "scenario.toml").write_text(text)
    return scenarios.run(folder / "scenario.toml")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("# only a comment\nfaults = []\n[metrics]", "is empty"),
        ('duration = 1\nmetrics."spectral.rms" = {}', "has no bound"),
        ('duration = 1\nfaults = ["unplug:at=5"]', "never fired: it begins at 5 s"),
        ('duration = 1\nfaults = ["hum:at=1"]', "never fired: it begins at 1 s"),
        ('duration = 1\nfaults = ["drop:p=0"]', "never fired: it hit nothing"),
        ('duration = 1\nfaults = ["bytes:p=1e-9"]', "never fired: it hit nothing"),
        ('duration = 1\nfaults = ["drop:count=1,for=0.3", "drop:p=0,at=0.5"]', "'drop:p=0,at"),
        ('duration = 1\nfaults = ["noise:uv=0"]', "never fired: its uv is 0"),
        ('duration = 1\nfaults = ["flat:for=0"]', "never fired: its for is 0"),
        ("duration = true", "wrong kind of value"),
        ("a = " + "[" * 3000, "nested more than"),
    ],
    ids=lambda value: value[:40],
)
def test_a_scenario_that_tests_nothing_fails(tmp_path, text, cause):
    outcome = play(tmp_path, text)
    assert outcome.status == "fail"
    assert cause in outcome.detail


def test_the_source_must_last_the_duration(tmp_path):
    myowire.write(simulate.grid("2x1", 2, 1000), tmp_path / "short.npz")
    outcome = play(tmp_path, 'recording = "short.npz"\nduration = 3')
    assert (outcome.status, "has only 2 s" in outcome.detail) == ("fail", True)
    assert play(tmp_path, 'recording = "short.npz"\nduration = 2').status == "pass"


def test_faults_that_fire_pass(tmp_path):
    faults = '["drop:count=2", "hum:at=0.5", "stall:at=0.2,for=0.1", "bytes:p=0.001"]'
    assert play(tmp_path, f"duration = 1\nfaults = {faults}").status == "pass"


@pytest.mark.parametrize(
    ("wanted", "status"),
    [('["ok", "flat"]', "pass"), ('["flat", "ok"]', "fail"), ('"ok"', "fail")],
)
def test_the_state_of_each_channel_can_be_asserted(tmp_path, wanted, status):
    text = 'duration = 3\nchannels = "1-2"\nfaults = "flat:channel=2"\n'
    outcome = play(tmp_path, f'{text}metrics."quality.state".equals = {wanted}')
    assert outcome.status == status, outcome.detail


def test_junit_replaces_its_own_report_and_no_other_file(tmp_path, cli):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text("duration = 0.2")
    for _ in range(2):
        assert cli("scenarios", scenario, "--junit", tmp_path / "j.xml").code == 0
    assert cli("scenarios", scenario, "--junit", scenario).code == 2
    assert scenario.read_text() == "duration = 0.2"
    assert cli("scenarios", scenario, "--junit", scenario, "--force").code == 0
