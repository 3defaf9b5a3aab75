"""Study tables and layouts, as people type them into a spreadsheet."""

from datetime import time

import openpyxl
import pytest

from myowire import InputError
from myowire.model.grids import parse_layout
from myowire.study.design import read_design


def workbook(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)
    return path


def design(tmp_path, text):
    (tmp_path / "study.csv").write_text(text, encoding="utf-8")
    return read_design(tmp_path / "study.csv", {})


def test_a_workbook_with_a_title_numbers_for_codes_and_a_span_taken_for_a_time(tmp_path):
    header = [None, "File", "Subject", "Condition", "Span", "Rate", "Notes"]
    row = [None, "S1\\a.csv", 7, "before", time(0, 30), 2000.0, "two\nlines"]
    (trial,) = read_design(workbook(tmp_path / "s.xlsx", [["My study"], [], header, row]), {})
    assert (trial.subject, trial.path) == ("7", tmp_path.resolve() / "S1" / "a.csv")
    assert (trial.settings, trial.reading, trial.factors) == ({"span": "0:30"}, {"rate": 2000}, ())


def test_a_line_break_in_a_note_keeps_the_rows_and_their_line_numbers(tmp_path):
    text = 'file,subject,condition,notes\na,P1,pre,"one; two\nthree, four"\nb,P1,post,\n'
    assert [trial.file for trial in design(tmp_path, text)] == ["a", "b"]
    with pytest.raises(InputError, match=r"Line 5 .* has no condition"):
        design(tmp_path, text + "c,P2,,\n")


@pytest.mark.parametrize(
    ("cell", "rate"),
    [
        *[(cell, 1000) for cell in ("1,000", "1.000", "1 000 Hz", "1 kHz", "1000,0", "1,000.00")],
        *[("2,048", 2048), ("1259,259", 1259.259), ("1,259.259", 1259.259), ("500,000", 500)],
    ],
)
def test_a_rate_as_people_write_it(tmp_path, cell, rate):
    (trial,) = design(tmp_path, f'file,subject,condition,rate,spacing\na,P1,pre,"{cell}","2,5 mm"')
    assert trial.reading == {"rate": rate, "spacing": 2.5}


@pytest.mark.parametrize("cell", ["fast", "0", "-5", "nan"])
def test_what_is_no_rate_is_refused_with_its_line(tmp_path, cell):
    with pytest.raises(InputError, match=f"Line 2 .* has '{cell}' as its rate"):
        design(tmp_path, f"file,subject,condition,rate\na,P1,pre,{cell}")


def test_a_file_may_be_listed_twice_only_with_other_settings(tmp_path):
    text = "file,subject,condition,span\na,P1,pre,0:5\na,P1,post,5:9\n"
    assert len(design(tmp_path, text)) == 2
    with pytest.raises(InputError, match="lists a a second time"):
        design(tmp_path, text + "a,P2,pre,0:5\n")


def test_a_layout_in_a_workbook_is_found_beside_the_table(tmp_path):
    workbook(tmp_path / "grid.xlsx", [["Left\nthigh"], [None, 1.0], [2, 3]])
    (trial,) = design(tmp_path, "file,subject,condition,layout\na,P1,pre,grid.xlsx")
    assert parse_layout(trial.reading["layout"])[0].cells == ((0, 1), (2, 3))


def test_the_two_forms_of_an_accent_are_one_subject(tmp_path):
    trials = design(tmp_path, "file,subject,condition\na,Zo\u00eb,pre\nb,Zoe\u0308,post\n")
    assert trials[0].subject == trials[1].subject
