"""A witness gives the user's reason, can be saved by any command, and prints a test of its fault."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import verify
from lda import InputError, Market, from_strict
from tests.helpers import EXAMPLES, ROOT, example_path
from tests.strict_matchers import one_seat_each, right
from verify import Claim, ClaimError, Fails
from verify.parts import cautious, of_matching, of_outcome, some_sequence

PAIR = Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1})
REASON = "<b>[red]a_1 & 100%\x1b[2J\nis out"


@pytest.mark.parametrize(
    "holds",
    [
        lambda truth, run: Fails("why"),
        cautious & of_outcome(lambda outcome: Fails("why")),
        of_matching(lambda truth, matching: True) & of_matching(lambda truth, matching: Fails("why")),
    ],
)
@pytest.mark.parametrize("over", [{}, {"over": some_sequence}])
def test_every_kind_of_property_can_give_its_reason(holds, over):
    witness = verify.check(PAIR, claims=Claim("mine", "", holds=holds, **over)).witness
    assert (witness.reason, witness.to_dict()["reason"], bool(Fails("why"))) == ("why", "why", False)
    assert "fails: why." in str(witness)


def test_every_report_shows_the_reason_as_text(tmp_path):
    findings = verify.check(PAIR, claims=Claim("mine", "", holds=lambda truth, run: Fails(REASON)))
    shown = {
        "html": r"&lt;b&gt;[red]a_1 &amp; 100%\x1b[2J\nis out",
        "xml": r"&lt;b&gt;[red]a_1 &amp; 100%\x1b[2J\nis out",
        "md": r"\<b\>\[red\]a\_1 \& 100%\\x1b\[2J\\nis out",
        "tex": r"a\_1 \& 100\%",
        "json": json.dumps(REASON),
    }
    for suffix, text in shown.items():
        findings.save(tmp_path / f"r.{suffix}")
        assert text in (tmp_path / f"r.{suffix}").read_text(encoding="utf-8")
    assert r"<b>[red]a_1 & 100%\x1b[2J\nis out" in str(findings)


def test_a_plain_false_has_no_reason_and_a_long_one_is_cut_on_the_screen_alone():
    assert verify.check(PAIR, claims=Claim("mine", "", holds=lambda truth, run: False)).witness.reason is None
    witness = verify.check(PAIR, claims=Claim("mine", "", holds=lambda t, r: Fails("no " * 9_000))).witness
    assert (len(witness.reason), len(str(witness)) < 2_000) == (27_000, True)


def test_a_failed_assert_is_still_an_error_and_points_to_fails():
    def asserts(outcome):
        assert not outcome.interviews

    with pytest.raises(ClaimError, match=r"(?s)raises AssertionError.*return verify.Fails"):
        verify.check(PAIR, claims=Claim("mine", "", holds=of_outcome(asserts)))
    with pytest.raises(ClaimError) as error:
        verify.check(PAIR, claims=Claim("mine", "", holds=lambda truth, run: 1 / 0))
    assert "Fails" not in str(error.value)


def outcome_of(test, **names):
    exec(test, names)
    (function,) = (value for name, value in names.items() if name.startswith("test_"))
    try:
        function()
    except AssertionError as error:
        return str(error)
    return "passed"


def test_the_printed_test_fails_until_an_object_is_mended():
    claim = Claim("my claim", "", holds=of_matching(lambda truth, matching: all(matching.values())))
    market = Market({"é'\"\n": ["x"], "b": ["x"]}, {"x": ["b", "é'\"\n"]}, {"x": 2})
    test = verify.check(market, claims=claim, policy=from_strict(one_seat_each)).witness.to_pytest()
    assert "# Import or define `policy`" in test
    assert "Reproduced" in outcome_of(test, claim=claim, policy=from_strict(one_seat_each))
    assert outcome_of(test, claim=claim, policy=from_strict(right)) == "passed"


def test_the_printed_test_of_a_built_in_claim_stands_alone():
    for name, claim in (("displaced", "theorem-2"), ("opposed", "no-consistency")):
        assert "Reproduced" in outcome_of(verify.check(EXAMPLES[name], claims=claim).witness.to_pytest())


@pytest.mark.slow
@pytest.mark.parametrize("command", [("fuzz", "--examples", 20), ("verify", "--quick")])
def test_from_a_saved_witness_to_a_test_that_passes_once_the_file_is_mended(
    cli, command, fewer_large_markets
):
    def pytest_exit():
        return subprocess.run(
            [sys.executable, "-B", "-m", "pytest", "test_fault.py"], capture_output=True, check=False
        ).returncode

    source = (ROOT / "tests/strict_matchers.py").read_text() + "\nimport lda\npolicy = lda.from_strict({})\n"
    Path("mine.py").write_text(source.replace("from_strict({})", "from_strict(one_seat_each)"))
    cli(*command, "--policy", "mine.py", "--save", "w.json", code=1)
    Path("test_fault.py").write_text(cli("replay", "w.json", "--policy", "mine.py", "--pytest").stdout)
    assert pytest_exit() == 1
    Path("mine.py").write_text(source.replace("from_strict({})", "from_strict(right)"))
    assert pytest_exit() == 0
    late = cli("replay", "w.json", "--policy", "mine.py", "--pytest", code=1)
    assert (late.stdout, "not reproduced" in late.stderr) == ("", True)


def test_save_writes_each_claims_witness_and_the_one_on_the_screen_first(cli):
    said = cli("check", example_path("displaced"), "--save", "w.json").stderr
    assert [json.loads(Path(name).read_text())["claim"] for name in ("w.json", "w-2.json")] == [
        "theorem-2",
        "theorem-2-literal",
    ]
    assert "wrote w-2.json, for theorem-2-literal" in said
    assert (
        "was not written" in cli("fuzz", "--examples", 1, "--claim", "cautious", "--save", "no.json").stderr
    )
    assert not Path("no.json").exists()


def test_a_witness_against_a_users_claim_asks_for_that_claim():
    witness = verify.check(PAIR, claims=Claim("mine", "", holds=lambda truth, run: False)).witness
    with pytest.raises(InputError, match="a claim of yours called 'mine'; give it with --claim"):
        verify.replay(witness.to_dict())


def test_a_dictionary_that_is_no_witness_is_refused():
    with pytest.raises(InputError, match=r"the witness: .*market"):
        verify.replay({"claim": "theorem-2"})
