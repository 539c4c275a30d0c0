import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from tests.helpers import WRONG, example_path
from verify.reports import terminal
from verify.reports.document import Table


def test_names_stay_text_on_a_terminal_and_in_every_export(cli, awkward):
    shown = cli("check", awkward, "--markdown", "r.md", "--latex", "r.tex", "--junit", "r.xml").stdout
    assert "[red]\\x1b[2J" in shown
    assert "\x1b" not in shown
    page = MarkdownIt("commonmark").enable("table").render(Path("r.md").read_text())
    assert "<td>student &lt;b&gt;</td>" in page
    assert "<td>student =d|$_</td>" in page
    latex = Path("r.tex").read_text().replace(r"\raggedright ", "")
    assert r"school \textbackslash{}z\% & 1 & =d$|$\$\_ $>$ $<$b$>$ $>$ $\emptyset$" in latex
    assert latex.isascii()
    assert "</script>&" in "".join(ET.parse("r.xml").getroot().itertext())
    cli("run", awkward, "--csv", "m.csv")
    assert "'=d|$_" in Path("m.csv").read_text()


def test_junit_fails_only_what_is_unexpected(cli):
    cli("check", example_path("displaced"), "--junit", "good.xml")
    cli("check", example_path("displaced"), "--junit", "bad.xml", "--policy", f"{WRONG}:strikes_ties", code=1)
    cli("check", example_path("displaced"), "--junit", "late.xml", "--timeout", 0, code=3)
    good, bad, late = (ET.parse(f"{name}.xml").find("testsuite") for name in ("good", "bad", "late"))
    assert [good.get(key) for key in ("tests", "failures", "errors", "skipped")] == ["9", "0", "0", "3"]
    failed = [case.get("name") for case in bad if case.find("failure") is not None]
    assert failed == ["theorem-1", "theorem-2-literal", "theorem-2", "no-consistency"]
    assert int(late.get("errors")) > 0


@pytest.mark.parametrize("width", [40, 80, 120])
def test_no_number_is_cut_on_a_narrow_terminal(monkeypatch, capsys, width):
    monkeypatch.setenv("COLUMNS", str(width))
    row = ["theorem-2-repaired", "word " * 30, "refuted, as expected", "27,695,448 of 27,695,448"]
    terminal.show([Table("ABCDE", [[*row, "1,256,902,776 of 1,493,910,432"]], numbers_from=3)])
    shown = capsys.readouterr().out
    assert all(word in shown for word in ("theorem-2-repaired", "1,256,902,776", "1,493,910,432"))
    assert max(map(len, shown.splitlines())) <= width


@pytest.mark.parametrize("width", range(50, 140, 9))
def test_a_table_of_many_columns_loses_no_word(monkeypatch, capsys, width):
    monkeypatch.setenv("COLUMNS", str(width))
    header = ["Students", "Tier size", "Agreement of schools", "LDA", "adaptive", "interview-everyone"]
    row = ["20", "2", "0.5", "1.73 [1.65, 1.80]", "1.55 [1.45, 1.65]", "4.00 [3.99, 4.01]"]
    terminal.show([Table(header, [row], numbers_from=0)])
    shown = capsys.readouterr().out
    assert [word for word in " ".join(header + row).split() if word not in shown] == []
    assert max(map(len, shown.splitlines())) <= width
