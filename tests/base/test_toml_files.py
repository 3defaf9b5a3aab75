import pytest

from myowire import InputError
from myowire.base.toml_files import MOST_BYTES, MOST_DEPTH, load_toml


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a = " + "[" * 5000 + "]" * 5000, "nested more than 32"),
        ("a = " + "{b = " * 5000 + "1" + "}" * 5000, "nested more than 32"),
        ("a = " + "[" * MOST_DEPTH + "]" * MOST_DEPTH, "nested more than 32"),
        ("[" + "a." * 1500 + "a]", "nested more than 32"),
        ("a." * 100_000 + "a = 1", "more than 2,000 dots"),
        ("#" * (MOST_BYTES + 1), "larger than 256 kB"),
        ("a = " + "9" * 5000, "not valid TOML"),
        ("a = ", "not valid TOML"),
    ],
    ids=["lists", "tables", "one too many", "header", "key", "size", "digits", "cut"],
)
def test_what_is_beyond_a_limit_is_refused_with_it(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_toml(tmp_path / "s.toml")


def test_what_is_within_the_limits_is_read(tmp_path):
    deepest = "[" * (MOST_DEPTH - 1) + "]" * (MOST_DEPTH - 1)
    (tmp_path / "s.toml").write_text(f'name = "µ"\na = {deepest}', encoding="utf-8-sig")
    assert load_toml(tmp_path / "s.toml")["name"] == "µ"


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="Can't open"):
        load_toml(tmp_path)
