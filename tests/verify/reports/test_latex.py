import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.helpers import example_path
from verify.reports.latex import escaped

NAMES = {
    "accents": {
        "a": "Wałęsa",
        "b": "Nguyễn",
        "d": "Đặng Phương",
        "x": "Ștefan \ufffd",
        "y": '"--!`',
        "z": "北京 Ив 😀",
    },
    "long": {"a": "Maximiliana Wolfeschlegelsteinhausenberger", "b": "W" * 60, "y": "Institute of " * 5},
    "longer than a page": {"a": "W" * 400, "b": "Long name " * 40, "y": "北" * 1000},
}


def test_a_letter_is_built_from_its_marks_and_any_other_keeps_its_number():
    assert escaped("ę") == escaped("e\u0328") == r"\ldaletter{ę}{\ldahook{e}}"
    assert escaped("ễ") == r"\ldaletter{ễ}{\ldaabove{\~{}}{\^{e}}}"
    assert escaped("北") == r"\ldaletter{北}{{[}U+5317{]}}"
    assert escaped("a--b-c") == "a-{}-b-c"


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["pdflatex", "lualatex"])
@pytest.mark.parametrize("names", NAMES)
def test_the_latex_compiles_and_stays_on_the_page(cli, engine, names):
    if not shutil.which(engine):
        pytest.skip(f"no {engine} on PATH")
    text = example_path("displaced").read_text()
    for old, new in NAMES[names].items():
        text = text.replace(f'"{old}"', json.dumps(new))
    Path("market.json").write_text(text)
    cli("check", "market.json", "--claim", "theorem-2", "--latex", "witness.tex")
    Path("main.tex").write_text(r"\documentclass{article}\begin{document}\input{witness}\end{document}")
    subprocess.run([engine, "-interaction=batchmode", "-halt-on-error", "main.tex"], check=True)
    assert re.findall("Overfull.*|Missing character.*", Path("main.log").read_text("latin-1")) == []
