"""`lda verify` leaves no gap between the sizes that it sweeps, and says where it stops."""

import json
import shlex
from pathlib import Path

import pytest

import verify
from enumerate.markets import Space
from enumerate.shapes import Shape
from lda import from_strict
from tests.strict_matchers import right
from verify import Claim
from verify.library import suite
from verify.parts import cautious, of_matching, of_outcome
from verify.search import quick
from verify.search.judge import Context
from verify.search.options import Runner
from verify.search.sizes import spaces_up_to
from verify.subjects.subject import load_subject

pytestmark = pytest.mark.usefixtures("fewer_large_markets", "short_fuzz")
PLAIN = Claim("plain", "", holds=lambda truth, run: True)


def sizes(claim, policy="lda", **shape):
    context = Context(load_subject(policy), shape=Shape(**shape))
    in_python = claim is PLAIN or policy != "lda"
    largest, runner = (
        ([suite._WHOLE_SPACE], Runner.READABLE) if in_python else (suite._KERNEL_SPACES, Runner.KERNEL)
    )
    return {(space.students, space.schools) for space in spaces_up_to(largest, [claim], context, runner)}


def test_the_sizes_of_each_kind_of_claim():
    in_python = {(1, 1), (1, 2), (2, 1), (1, 3), (3, 1), (1, 4), (2, 2)}
    assert sizes(PLAIN) == sizes(Claim("mine", "", holds=cautious), "adaptive") == in_python
    for holds in (cautious, of_outcome(lambda o: True), of_matching(lambda t, m: True)):
        assert sizes(Claim("mine", "", holds=holds)) == in_python | {(2, 3), (3, 2), (4, 1), (1, 5), (5, 1)}


@pytest.mark.parametrize(
    "shape", [{"one_to_one": True}, {"complete_lists": True}, {"one_to_one": True, "complete_lists": True}]
)
@pytest.mark.parametrize("claim", [PLAIN, Claim("mine", "", holds=cautious)], ids=["plain", "parts"])
def test_a_restriction_leaves_no_gap_either(claim, shape):
    found = sizes(claim, **shape)
    assert found >= {(3, 1), (1, 3), (2, 2), (1, 4)}
    assert all({(max(n - 1, 1), m), (n, max(m - 1, 1))} <= found for n, m in found)


@pytest.mark.slow
@pytest.mark.parametrize("size", [(3, 1), (1, 3)])
def test_a_claim_that_fails_at_one_small_size_alone_is_refuted(size):
    rare = list(Space(*size).markets())[-100]
    findings = verify.verify(claims=Claim("mine", "", holds=lambda truth, run: truth.market != rare), jobs=2)
    assert findings.witness.market == rare
    assert [
        part["engine"]
        for part in findings.to_dict()["claims"]["mine"]["engines"]
        if part["verdict"] == "refuted"
    ] == ["readable"]
    assert "not_covered" not in findings.to_dict()["claims"]["mine"]


@pytest.mark.slow
def test_a_pass_names_the_next_size_and_its_command_finds_what_lies_there(cli, monkeypatch):
    monkeypatch.setattr(suite, "_WHOLE_SPACE", Space(2, 1))
    monkeypatch.setattr(suite, "_SAMPLED_MARKETS", 2)
    monkeypatch.setattr("verify.search.sizes._A_MOMENT", 0)
    Path("my claim.py").write_text(
        "from enumerate.markets import Space\nfrom verify import Claim\n"
        "rare = list(Space(1, 3).markets())[-100]\n"
        "claim = Claim('mine', 'True.', holds=lambda truth, run: truth.market != rare)"
    )
    arguments = ("verify", "--claim", "my claim.py", "--policy", "interview-everyone", "--one-to-one")
    printed = cli(*arguments, "--junit", "r.xml", "--report", "r.html", "--markdown", "r.md").stdout
    gap = json.loads(cli(*arguments, "--json").stdout)["claims"]["mine"]["not_covered"]
    command = (
        "lda sweep --students 1 --schools 3 --one-to-one --policy interview-everyone --claim 'my claim.py'"
    )
    assert gap == {"students": 1, "schools": 3, "command": command}
    assert command in printed
    for text in (printed, *(Path(f"r.{suffix}").read_text() for suffix in ("xml", "html", "md"))):
        assert "The smallest size that was not covered in full is 1×3" in text
    assert "refuted" in cli(*shlex.split(command)[1:], code=1).stdout


def test_a_quick_pass_points_to_the_whole_gate():
    findings = verify.verify(policy=from_strict(right), quick=True, complete_lists=True, balanced=True)
    gap = findings.to_dict()["claims"]["theorem-1"]["not_covered"]
    assert gap["command"] == "lda verify --balanced --complete-lists --policy FILE.py:NAME"
    assert gap["command"] in str(findings["theorem-1"])


def test_the_built_in_claims_about_lda_have_no_such_note():
    assert "not_covered" not in verify.verify(claims="cautious", quick=True).to_dict()["claims"]["cautious"]


@pytest.mark.slow
def test_mutual_lists_cover_no_size_for_a_function_that_can_see_others(monkeypatch):
    monkeypatch.setattr("verify.search.sizes._A_MOMENT", 0)
    monkeypatch.setattr(suite, "_SAMPLED_MARKETS", 2)

    def is_mutual(truth, _):
        return all(s in truth.schools[c].rank for s, own in truth.students.items() for c in own.options if c)

    plain = Claim("plain", "", holds=lambda truth, run: is_mutual(truth, run))
    findings = verify.verify(
        policy=from_strict(right),
        claims=[Claim("mine", "", holds=of_matching(is_mutual)), plain],
        one_to_one=True,
        balanced=True,
        complete_lists=True,
    )
    gaps = {name: claim["not_covered"]["students"] for name, claim in findings.to_dict()["claims"].items()}
    assert gaps == {"mine": 3, "plain": 1}


@pytest.mark.slow
def test_an_ordinary_matcher_gets_every_strict_truth_for_a_property_of_the_matching(monkeypatch):
    monkeypatch.setattr(quick, "_MOST_STRICT", 200)
    listed_back = of_matching(
        lambda truth, _: (
            all(len(p.options) == 1 for p in truth.students.values())
            or any(len(p.options) > 1 for p in truth.schools.values())
        )
    )
    assert (
        verify.verify(policy=from_strict(right), claims=Claim("mine", "", holds=listed_back)).verdict
        == "refuted"
    )
