"""Compare what the commands print, write and exit with at a git revision and in this checkout.

    python -m tests.compare.release 968bdee [--keep FOLDER] [--only TEXT]

It prints a diff for each scenario of `scenarios.txt` that differs, and exits 1 if any does.
"""

import argparse
import difflib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
ADDED_KEYS = {"cause"}
"""Keys that were added to an engine's entry after the release. Adding one breaks nobody."""
VARYING = {
    # The progress lines; times, and the columns' widths that follow from them; and hashes of paths.
    r"(?m)^step \d+ of \d+: .*\n": "",
    r"\s*[\d,]* ms\b": " ms",
    r"(?m)^.*\b(?:ms|Time)\b.*$|─+": lambda row: " ".join(row[0].replace("─", "").split()),
    r"[0-9a-f]{64}": "HASH",
    # The numbers of the mechanism's lines, which move with its docstrings.
    r'\bline"?:? \d+|(?m:^[> ] [ \d]{2}\d  )': "LINE",
    r'"seconds": [\d.e-]+': '"seconds": 0',
}


def scenarios():
    """Each paragraph is the commands that share a folder."""
    text = re.sub(r"(?m)^#.*\n", "", (HERE / "scenarios.txt").read_text(encoding="utf-8"))
    return [paragraph.strip().split("\n") for paragraph in text.strip().split("\n\n")]


def comparable(text):
    """With JSON on many lines, and without the keys that were added."""

    def released(entry):
        return {key: value for key, value in entry.items() if not ("engine" in entry and key in ADDED_KEYS)}

    if text.startswith("{") and text.count("\n") == 1:
        text = json.dumps(json.loads(text, object_hook=released), indent=1, ensure_ascii=False)
    return text


def steady(text):
    """The lines, without what differs from one run to the next."""
    for pattern, replacement in VARYING.items():
        text = re.sub(pattern, replacement, text)
    return text.split("\n")


def record(commands, source):
    """Everything that the commands print, and the text files that they leave."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(ROOT / "examples", folder / "examples", ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copytree(ROOT / "tests" / "stored", folder / "stored")
        for file in (HERE / "inputs.py", *(ROOT / "verify" / "examples").glob("*.json")):
            shutil.copy(file, folder)
        given, parts = set(folder.iterdir()), []
        environment = os.environ | {"PYTHONPATH": str(source), "PYTHONHASHSEED": "0", "COLUMNS": "100"}
        for command in commands:
            program, *arguments = shlex.split(command)
            start = {"lda": [sys.executable, "-m", "verify.cli"], "python": [sys.executable]}
            line = [*start.get(program, [program]), *arguments]
            done = subprocess.run(line, cwd=folder, env=environment, input="", text=True, capture_output=True)
            parts += [
                f"$ {command}\nexit {done.returncode}",
                comparable(done.stdout),
                comparable(done.stderr),
            ]
        for file in sorted(set(folder.iterdir()) - given):
            if file.is_file():
                parts += [f"file {file.name}", comparable(file.read_text(encoding="utf-8"))]
        return "\n".join(parts).replace(name, ".").replace(str(source), "SOURCE")


def difference(commands, revision, kept):
    """A diff between the revision's record, which is made once, and this checkout's."""
    file = kept / (re.sub(r"\W+", "-", " ".join(commands))[:200] + ".txt")
    if not file.exists():
        file.write_text(record(commands, kept / revision), encoding="utf-8")
    before, now = (steady(text) for text in (file.read_text(encoding="utf-8"), record(commands, ROOT)))
    return "\n".join(difflib.unified_diff(before, now, commands[0], "this checkout", lineterm="", n=1))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("revision")
    parser.add_argument("--keep", type=Path, help="keep the revision's records here, for the next comparison")
    parser.add_argument("--only", default="", help="only the scenarios that match this regular expression")
    options = parser.parse_args()
    chosen = [commands for commands in scenarios() if re.search(options.only, "\n".join(commands))]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as threads:
        kept = (options.keep or Path(scratch)).resolve() / options.revision
        if not (source := kept / options.revision).exists():
            source.mkdir(parents=True)
            archive = subprocess.check_output(["git", "archive", options.revision], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
        diffs = [
            diff for diff in threads.map(lambda c: difference(c, options.revision, kept), chosen) if diff
        ]
    count = sum(map(len, chosen))
    print(*diffs, f"{len(diffs)} of {len(chosen)} scenarios ({count} commands) differ", sep="\n\n")
    return 1 if diffs else 0


if __name__ == "__main__":
    sys.exit(main())
