import xml.etree.ElementTree as ET
from pathlib import Path

from markdown_it import MarkdownIt

from tests.helpers import WRONG, example_path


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
