"""The two windows of `myowire run`."""

import myowire
from myowire.experiment import conducting

PROTOCOL = """
step = [
    {kind = "mvc", seconds = 1},
    {kind = "hold", target = 10, seconds = 3000, condition = "light"},
    {kind = "question", text = "How hard?", min = 6, max = 20},
    {kind = "hold", target = 10, seconds = 3000, condition = "dropped"},
    {kind = "rest", seconds = 3000},
]
"""


def test_the_operator_pauses_repeats_answers_and_abandons(screen, tmp_path, monkeypatch):
    from myowire.monitor.operator import Operator

    # No wait may run out before the key comes, however busy the machine.
    monkeypatch.setattr("myowire.experiment.conductor._REVIEW_S", 3000)
    monkeypatch.setattr("myowire.experiment.conductor._READY_S", 0.2)
    (tmp_path / "p.toml").write_text(PROTOCOL)
    board = {"channels": 2, "rate": 500}
    folder = tmp_path / "out"
    with conducting(tmp_path / "p.toml", "emu:", "S1", folder, 1, False, True, board) as conductor:
        window = Operator(conductor, print)
        screen.show(window)

        def holding():
            return window.display.cue.text == "Hold" and window.display.cue.countdown

        def press_when(condition, key):
            screen.until(condition)
            screen.press(window, key)

        press_when(lambda: "Mend any electrode" in window.prompt.text(), "Return")
        assert window.electrodes.text_of(0).startswith("EMG1 10 kΩ")
        press_when(lambda: "R repeats" in window.prompt.text(), "Return")
        screen.until(lambda: holding() and 0.5 < window.display.cue.bar_share < 0.7)
        screen.press(window, "R")
        screen.until(lambda: holding() and list(folder.glob("S1/*take2*")))
        press_when(lambda: conductor.stream.stage == "contraction", "P")
        press_when(lambda: window.display.cue.text == "Paused", "P")
        press_when(holding, "Return")
        press_when(lambda: "R repeats" in window.prompt.text(), "Return")
        screen.until(window.answer.isVisible)
        screen.type(window.answer, "25")
        screen.press(window, "Return")
        screen.until(lambda: "from 6 to 20" in window.prompt.text())
        screen.type(window.answer, "13")
        press_when(lambda: True, "Return")
        screen.until(holding)
        screen.click_command(window.commands[myowire.experiment.cues.Order.ABANDON])
        press_when(lambda: window.display.cue.text == "Rest", "Q")
        screen.until(lambda: not window.isVisible())
    assert (window.finished.result(), window.display.isVisible()) == (False, False)
    assert [entry.outcome for entry in conductor.journal.entries] == [*["done"] * 3, "abandoned"]
    assert (folder / "study.csv").read_text().splitlines()[1:] == [
        "S1/S1-02-light-take2.bdf,S1,light"
    ]
    assert (folder / "answers.csv").read_text().splitlines()[1] == "S1,3,light,How hard?,13"
    kept = myowire.read(folder / "S1/S1-02-light-take2.bdf")
    assert "pause" in [marker.text for marker in kept.markers]
    assert (folder / "S1/S1-02-light.bdf").exists()
