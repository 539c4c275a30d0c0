import hashlib
import importlib
import sys
import threading
from pathlib import Path

import cloudpickle
import pytest

import lda
from lda import InputError
from tests.helpers import ROOT
from verify.runtime import serialization
from verify.runtime.serialization import fingerprint


def test_a_fingerprint_follows_the_data_of_a_module_that_the_code_uses(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "fingerprinted.py").write_text("LIMIT = 1\ndef most(): return LIMIT")
    module = importlib.import_module("fingerprinted")
    before = fingerprint(module.most)
    assert fingerprint(module.most) == before
    module.LIMIT = 2
    assert fingerprint(module.most) != before


def test_code_that_cannot_be_stored_gets_no_fingerprint():
    lock = threading.Lock()
    with pytest.raises(InputError, match="give it as 'file"):
        fingerprint(lambda: lock)


USERS_CODE = """
import functools
import lda
from lda import Consistency, Link, consistency, strong_consistency
from verify import Claim, parts
from verify.claims.catalog import SIDE_CLAIMS, within_rounds

def claim(**arguments):
    made = Claim("mine", "", **{"holds": parts.student_optimal} | arguments)
    return made.premise, made.holds, made.over, sorted(made.ignores), made.premise_reads

@functools.cache
def cached(market):
    return True

either = parts.strongly_consistent | parts.identical_tiers | parts.at_most_two_contested
values = {
    "parts": claim(premise=either & ~parts.consistent, holds=parts.minimal_among("sound")),
    "promises": claim(premise=lambda market: True, ignores="names", premise_reads="schools"),
    "rounds": within_rounds(2).holds,
    **{name: claim(premise=side.premise) for name, side in SIDE_CLAIMS.items()},
    "renamed module": (consistency, strong_consistency, Consistency, Link),
    "cached function": cached,
    "several frames": (consistency, list(range(60_000)), cached),
    "callback": lda.from_callback(lambda market, interview: {}),
    "ordered callback": lda.from_callback(lambda market, interview, sequence: {}),
}
"""
RELEASED = {
    "parts": "7f33a6e2280594f4",
    "promises": "f49063c78edb5752",
    "rounds": "5d0e150f6658023d",
    "degree-0": "78490676215fc48e",
    "degree-0-repaired": "2b928573e0a0bf52",
    "degree-1": "656dae36695446e9",
    "degree-2": "8c160eda3d96d4aa",
    "one-seat": "5bda02f07bce8310",
    "renamed module": "627bfbd5e1e8e882",
    "cached function": "4049590878b895aa",
    "several frames": "6a83006295bec81e",
    "callback": "c16a417a52004215",
    "ordered callback": "0ebafc3df2b489e9",
}
"""How the fingerprints of those `values` begin at commit 968bdee. They are never regenerated."""
PICKLED_BY_VALUE = ("lda.callbacks", "verify.claims.degree.premises")


@pytest.mark.skipif(
    sys.version_info[:2] != (3, 11) or not cloudpickle.__version__.startswith("3.1."),
    reason="a fingerprint depends on the versions of Python and cloudpickle",
)
@pytest.mark.parametrize("name", RELEASED)
def test_a_fingerprint_is_the_released_one_so_that_stored_checkpoints_resume(monkeypatch, name):
    for module in PICKLED_BY_VALUE:  # The path of the installation is hashed too.
        monkeypatch.setattr(importlib.import_module(module), "__file__", f"site-packages/{module}")
    names = {"__name__": "__main__"}
    exec(USERS_CODE, names)
    assert fingerprint(names["values"][name])[:16] == RELEASED[name]


def test_a_renamed_module_has_its_released_name_in_a_fingerprint_and_only_there():
    released = cloudpickle.dumps(lda.consistency).replace(b"\x16lda.consistency_checks", b"\x0blda.contest")
    frame = released[11:]  # After the protocol, the opcode FRAME and the frame's length.
    released = released[:3] + len(frame).to_bytes(8, "little") + frame
    assert fingerprint(lda.consistency) == hashlib.sha256(released).hexdigest()
    assert lda.consistency.__module__ == "lda.consistency_checks"
    assert "lda.contest" not in sys.modules


@pytest.mark.parametrize("start", serialization._RELEASED_LINES)
def test_each_released_line_number_is_that_of_one_function(start):
    files = [ROOT / Path(*module.split(".")).with_suffix(".py") for module in PICKLED_BY_VALUE]
    lines = [line.lstrip() for file in files for line in file.read_text("utf-8").splitlines()]
    assert len([line for line in lines if line.startswith(start)]) == 1
