import pytest
from hypothesis import given
from hypothesis import strategies as st

from myowire.base.text import csv_cell, file_name, printable


@pytest.mark.parametrize(
    ("text", "shown"),
    [("\x1b[2Jbiceps", r"\x1b[2Jbiceps"), ("a\u202eb\n", r"a\u202eb\n"), ("µV 二", "µV 二")],
)
def test_control_characters_are_spelt_out(text, shown):
    assert printable(text) == shown


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "  =1"])
def test_a_formula_stays_text(text):
    assert csv_cell(text) == "'" + text


def test_an_ordinary_name_is_unchanged_in_a_cell():
    assert csv_cell("biceps (left)") == "biceps (left)"


@pytest.mark.parametrize(
    ("text", "name"), [("../../x", "x"), ("..", "unnamed"), ("CON.txt", "_CON.txt"), ("a b", "a_b")]
)
def test_file_names(text, name):
    assert file_name(text) == name


@given(st.text())
def test_a_file_name_is_one_visible_component(text):
    name = file_name(text)
    assert name
    assert name[0] not in ".-"
    assert not set(name) & set('/\\:*?"<>|\0')
