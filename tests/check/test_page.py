"""The page that is filed with a board has each rule, the noise spectrum and each channel."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest

from myowire import InputError, check
from myowire.wire import messages as m
from tests.check.board import QUICK, Board, Full, Least, muscle


class Humming(Full):
    """Shorted, it has white noise of 2 uV, and its second channel 10 uV of hum."""

    def counts(self, index):
        if self.input != m.Input.SHORTED:
            return super().counts(index)
        noise = np.random.default_rng(int(index[0])).normal(0, 8, (3, len(index)))
        noise[1] += 40 * np.sqrt(2) * np.sin(2 * np.pi * 50 * index / 1000)
        return np.rint(noise).astype(int)


def page_of(found, folder):
    return found.save(folder / "board.html").read_text(encoding="utf-8")


def answer_in(page):
    """The page's answer without its markup, since the first word is bold."""
    return re.sub(r"<[^>]*>", "", re.search(r'(?s)<p class="answer.*?</p>', page)[0])


def test_the_spectrum_has_the_noise_and_the_hum_that_were_put_in(tmp_path):
    found = check.examine(Humming(), QUICK)
    hz, density = found.spectrum.hz, found.spectrum.density
    assert found.spectrum.shorted
    assert np.sqrt(np.mean(density[0] ** 2)) == pytest.approx(2 / np.sqrt(500), rel=0.05)
    assert hz[density[1].argmax()] == 50
    totals = np.sqrt((density**2).sum(axis=1) * (hz[1] - hz[0]))
    assert totals == pytest.approx([row["noise_uv"] for row in found.channels], rel=0.05)
    page = html.unescape(page_of(found, tmp_path))
    assert "No. It fails 1 rule: Noise, inputs shorted." in answer_in(page)
    assert all(each.name in page and each.detail in page for each in found.outcomes)
    assert '<td class="number">10.2</td>' in page


def test_a_board_that_cant_short_its_inputs_says_so(tmp_path):
    page = page_of(check.examine(Least(muscle()[:1]), QUICK), tmp_path)
    assert "Yes. No rule failed" in answer_in(page)
    assert "includes whatever they carried" in page


def test_a_silent_board_gets_a_page_too(tmp_path):
    silent = type("Silent", (Board,), {"send": lambda *_: None})()
    assert "It fails 1 rule: Describes itself" in page_of(check.examine(silent, QUICK), tmp_path)


def test_a_boards_own_words_stay_text(tmp_path):
    def change(_, message):
        has_name = isinstance(message, m.Info | m.Channel)
        return replace(message, name="</script><b>bold") if has_name else message

    found = check.examine(type("Named", (Least,), {"change": change})(), QUICK)
    page = page_of(found, tmp_path)
    assert "&lt;b&gt;bold" in page
    assert "<b>bold" not in page


def test_a_filed_page_is_not_written_over(cli, tmp_path):
    found = check.examine(Least(), QUICK)
    page = found.save(tmp_path / "board.html")
    with pytest.raises(InputError, match="--force"):
        found.save(page)
    outcome = cli("check", "emu:", "--report", page)
    assert (outcome.code, outcome.out) == (2, "")
