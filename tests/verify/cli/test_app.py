import subprocess
import sys

from tests.helpers import ROOT
from verify.cli.app import app


def test_starting_the_command_imports_nothing_heavy():
    code = "import sys, verify.cli.app; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"z3", "numpy", "numba", "hypothesis", "rich", "yaml", "openpyxl", "jinja2"}.isdisjoint(loaded)


def test_every_command_has_help_and_the_version_is_the_cited_one(cli):
    for command in app.registered_commands:
        assert "--json" in cli(command.callback.__name__, "--help").stdout
    assert f"version: {cli('--version').stdout.split()[1]}" in (ROOT / "CITATION.cff").read_text()
