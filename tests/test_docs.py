"""The examples in the manual run, and what it says of the code is true."""

import importlib
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from lda.formats import read_market
from tests.helpers import PUBLIC_MODULES, ROOT, TOWN
from verify.claims.catalog import BUILT_IN
from verify.cli.app import app
from verify.proof.all_sizes.finite_sets import FACTS
from verify.proof.all_sizes.prover import provable

PAGES = {path.name: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, language)])


@pytest.fixture
def checkout(cli, tmp_path, fewer_large_markets, short_fuzz):
    for folder in ("examples", "verify/examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    return cli


@pytest.mark.slow
@pages_with("console")
def test_console_examples_print_what_is_shown(checkout, page):
    for command, shown in re.findall(
        r"^\$ lda (.*)\n([^$]*)", "".join(blocks(page, "console")), re.MULTILINE
    ):
        printed = checkout(*shlex.split(command)).stdout
        assert [line for line in shown.splitlines() if line not in printed] == []


@pytest.mark.parametrize("page", [page for page in PAGES if "lda " in "".join(blocks(page, "(?:sh|yaml)"))])
def test_commands_too_slow_to_run_here_at_least_parse(page):
    commands = typer.main.get_command(app).commands
    for line in re.findall(r"(?:^|/)lda ([^#\n]*)", "".join(blocks(page, "(?:sh|yaml)")), re.MULTILINE):
        name, *arguments = shlex.split(line)
        assert commands[name].make_context(name, arguments).params


@pytest.mark.slow
@pages_with("python")
def test_python_examples_run(checkout, page):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    for name, test in names.items():
        if name.startswith("test_"):
            test()


@pytest.mark.slow
def test_the_readmes_five_lines_gate_a_wrong_function_and_print_what_is_shown(tmp_path):
    (gate,), (shown,) = blocks("README.md", "py"), blocks("README.md", "text")
    (tmp_path / "test_mine.py").write_text(gate)
    shutil.copy(ROOT / "examples" / "my_matcher.py", tmp_path / "mine.py")
    line = [sys.executable, "-m", "pytest", "test_mine.py"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (len([line for line in gate.splitlines() if line]), done.returncode) == (5, 1)
    assert [line for line in shown.splitlines() if line not in done.stdout] == []


def test_the_sample_files_are_read(cli):
    for language, students in (("json", ["ann", "bo"]), ("text", ["1", "2"])):
        Path("sample").write_text(blocks("formats.md", language)[0])
        assert list(read_market("sample").students) == students
    Path("sample.csv").write_text(blocks("formats.md", "csv")[0])
    line = ("interview", TOWN / "town.json", "--log", "log", "--json")
    assert ["ann", "south"] in json.loads(cli(*line, "--outcomes", "sample.csv").stdout)["interviews"]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", text(page))
    assert [target for target in targets if not (PAGES[page].parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", text(page)):
        headings = re.findall(r"^#+ (.*)", text(Path(target).name or page), re.MULTILINE)
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("module", PUBLIC_MODULES)
def test_every_public_name_is_documented(module):
    documented = set(re.findall(r"\w+", text("api.md")))
    assert set(importlib.import_module(module).__all__) <= documented


def test_the_manual_has_every_claim_and_every_trusted_fact():
    for claim in BUILT_IN.values():
        verdict = "proved" if provable([claim]) else "holds" if claim.expected_to_hold else "refuted"
        assert re.search(rf"^\| `{claim.id}` \|.*{verdict}", text("README.md"), re.MULTILINE)
    assert all(fact.__doc__ in text("proofs.md") for fact in FACTS)


def test_the_architecture_names_only_files_that_exist():
    folders = [ROOT / name for name in ("lda", "enumerate", "verify", "tests")]
    paths = [path.as_posix() for folder in folders for path in (folder, *folder.rglob("*"))]
    for named in re.findall(r"`([\w/]+(?:\.py|/))`", text("architecture.md")):
        assert any(path.endswith(f"/{named.rstrip('/')}") for path in paths), named
