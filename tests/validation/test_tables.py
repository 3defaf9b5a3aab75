"""The counting behind docs/validation.md."""

import pytest

from tests.validation import tables
from tests.validation.__main__ import with_tables
from tests.validation.tables import Outcome


def outcomes(answers_by_person):
    return [
        Outcome("biceps", "fatiguing", f"biceps {person}", answer, "authors")
        for person, answers in enumerate(answers_by_person)
        for answer in answers
    ]


def is_found(outcome):
    return outcome.answer == "fatigue"


def test_the_interval_resamples_people_and_not_trials():
    alike = outcomes([["fatigue", "unclear"] * 20] * 4)
    unlike = outcomes([["fatigue"] * 40, ["unclear"] * 40] * 2)
    assert tables.share(alike, is_found) == pytest.approx((50, 50, 50))
    assert tables.share(unlike, is_found) == pytest.approx((50, 0, 100))


def test_a_marked_table_is_replaced_and_the_prose_is_kept():
    page = "Before.\n\n<!-- cohorts -->\n| old |\n\nAfter.\n"
    lines = with_tables(page, outcomes([["fatigue", "none"], ["fatigue"]])).splitlines()
    assert "| old |" not in lines
    assert lines[0] == "Before."
    assert lines[-3:] == ["| biceps | fatiguing | 2 | 2 | 1 | 0 | authors |", "", "After."]
