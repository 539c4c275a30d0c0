"""CSV as different programs save it, and as we write it."""

import pytest

from lda.formats import sheets
from tests.lda.formats.samples import CHOICES, MARKET, SCORES, STRICT

WAYS_TO_SAVE = {
    "clean": str,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "a declared separator": lambda text: "sep=|\n" + text.replace(",", "|"),
    "a mark and CRLF": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "stray spaces": lambda text: text.replace(",", " ,\xa0"),
    "a header in capitals": lambda text: text.split("\n")[0].upper() + text[text.index("\n") :],
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,,\n\n"),
    "a title": lambda text: "Autumn round\n\n" + text,
    "a fence": lambda text: f"```csv\n{text}```\n",
    "a margin": lambda text: "".join(f",{line},\n" for line in text.splitlines()),
    "floats": lambda text: text.replace(",1,", ",1.0,").replace(",2", ",2.00"),
    "remarks": lambda text: text.replace("\n", ",fine\n").replace("fine", "remarks", 1),
}


@pytest.mark.parametrize("save", WAYS_TO_SAVE.values(), ids=WAYS_TO_SAVE)
@pytest.mark.parametrize(
    ("tables", "expected"), [(SCORES, MARKET), (CHOICES, STRICT)], ids=["scores", "choices"]
)
def test_tables_read_the_same_however_they_were_saved(read, save, tables, expected):
    assert read({name: save(text) for name, text in tables.items()}) == expected


def test_no_text_that_is_written_can_run_as_a_formula():
    rows = [["=1+1", "+a", "-a", "@a", "\t=a", "a=b", -1]]
    assert sheets.to_csv(rows) == "'=1+1,'+a,'-a,'@a,'\t=a,a=b,-1\r\n"
