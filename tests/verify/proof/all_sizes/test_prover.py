import ast
import json
import re
import shlex
from pathlib import Path

import pytest
import z3

from enumerate.markets import Space
from lda import InputError
from lda.mechanism import Mechanism
from lda.ranked import RankedSet
from tests.helpers import SHARED, edited, line_of, needs_shared, verdicts
from verify.claims.catalog import CLAIMS
from verify.library.prove import _with_witnesses
from verify.proof.all_sizes import conformance, prover, sanity
from verify.proof.all_sizes.prover import provable, prove
from verify.proof.mechanism_file import MechanismFile
from verify.results.proofs import SANITY, Outcome
from verify.runtime.budget import Budget
from verify.runtime.workers import Workers
from verify.wording import reason_text

SHIPPED = MechanismFile.read()
PROVABLE = provable(list(CLAIMS.values()))
REJECT = "return held.pop_worst() if len(held) > self.market.capacities[school] else None"


@pytest.fixture
def few_runs(monkeypatch):
    check = conformance.check_conformance
    monkeypatch.setattr(prover, "check_conformance", lambda *a: check(*a, spaces=[Space(2, 1)], examples=5))


@pytest.fixture
def solver_alone(monkeypatch):
    """No test of the code can then stand in for the proof."""
    monkeypatch.setattr(prover, "_checked", lambda proof, *_: proof)


def verdict_of(file, claim="theorem-1"):
    return prove([CLAIMS[claim]], Workers(), Budget(), file=file).results[0].verdict


@pytest.mark.slow
def test_every_true_claim_is_proved_and_each_mutation_fails_a_named_obligation(tmp_path, few_runs):
    proof = prove(PROVABLE, Workers(), Budget(), export=tmp_path)
    assert {f.claim.id: f.verdict for f in proof.results} == {
        claim.id: "proved" for claim in CLAIMS.values() if claim.expected_to_hold
    }
    said = [line.name for line in proof.checks if line.group == SANITY and line.outcome is Outcome.YES]
    for mutation in (
        "the best student is rejected",
        "step 4 strikes ties too",
        "capacities are capped at 77,777",
    ):
        assert any(re.fullmatch(f"if {mutation}, 'mechanics: .* keeps .*' fails", name) for name in said)
    assert any("paper's premise" in name and "its order respects the tiers" in name for name in said)
    assert sum(name.endswith("can be met") for name in said) == 10
    assert len(proof.contracts) == 2
    assert proof.conformance.runs > 3000
    exported = sorted(tmp_path.iterdir())
    assert len(exported) == len(proof.checks) - len(said)
    solver = z3.Solver()
    solver.from_file(str(exported[0]))
    assert solver.check() == z3.unsat


@pytest.mark.slow
def test_cvc5_confirms_every_obligation(solver_alone):
    pytest.importorskip("cvc5")
    assert {line.cvc5 for line in prove(PROVABLE, Workers(), Budget(), cvc5=True).checks} == {"proved"}


@pytest.mark.slow
def test_the_published_theorem_2_is_not_proved(cli):
    result = json.loads(cli("prove", "--claim", "theorem-2", "--jobs", 1, "--json", code=3).stdout)
    (failure,) = result["failures"]
    assert (failure["name"], failure["line"]) == ("its order respects the tiers", None)
    with pytest.raises(InputError, match="lda find no-consistency"):
        prove([CLAIMS["no-consistency"]], Workers(), Budget())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "method", "wrong", "said"),
    [
        (Mechanism, "in_tiers", lambda self, s, c: s in self.market.schools[c], "translation"),
        (RankedSet, "pop_worst", lambda self: self.pop(min(len(self), 256) - 1), "RankedSet breaks its"),
    ],
)
def test_nothing_is_proved_while_a_test_of_what_is_trusted_fails(
    monkeypatch, few_runs, owner, method, wrong, said
):
    monkeypatch.setattr(owner, method, wrong)
    monkeypatch.setattr(sanity, "check_errors_are_caught", lambda *_: [])
    (finding,) = prove([CLAIMS["cautious"]], Workers(), Budget()).results
    assert finding.verdict == "unknown"
    assert said in reason_text(finding.coverage[0].reason)


@pytest.mark.slow
def test_a_proof_out_of_budget_is_unknown():
    (finding,) = prove([CLAIMS["cautious"]], Workers(), Budget(seconds=0)).results
    assert finding.verdict == "unknown"


class Renaming(ast.NodeTransformer):
    def visit_Name(self, node):
        return ast.Name(self.new(node.id), node.ctx)

    def visit_arg(self, node):
        return ast.arg(self.new(node.arg))

    def new(self, name):
        names = "self market known sequence student school newcomer interviews held worst shortlist level"
        return f"{name[::-1]}_é" if name in names.split() else name


@pytest.mark.slow
def test_renaming_every_local_and_reformatting_stays_proved(solver_alone):
    text = ast.unparse(Renaming().visit(ast.parse(SHIPPED.text)))
    assert "tneduts_é" in text
    assert verdict_of(MechanismFile("renamed.py", text), "theorem-2-repaired") == "proved"


@pytest.mark.slow
def test_a_mechanism_in_another_shape_is_proved(few_runs, monkeypatch):
    monkeypatch.setattr(prover, "check_contract", lambda name: "")
    file = MechanismFile.read(Path(__file__).parents[1] / "one_loop.py")
    assert {finding.verdict for finding in prove(PROVABLE, Workers(), Budget(), file=file).results} == {
        "proved"
    }


@pytest.mark.slow
def test_a_variant_that_holds_other_interviews_keeps_theorem_1_and_loses_minimality(
    cli, few_runs, fewer_large_markets, short_fuzz
):
    lazier = edited(
        ("worst = self.strike(school)", "worst = None if student is None else self.strike(school)")
    )
    Path("lazier.py").write_text(lazier.text)
    line = ("prove", "--mechanism", "lazier.py", "--claim", "theorem-1", "--claim", "theorem-2-repaired")
    printed = cli(*line, "--jobs", 1, "--json", "--report", "page.html", code=1).stdout
    assert verdicts(printed) == {"theorem-1": "proved", "theorem-2-repaired": "refuted"}
    (failure,) = json.loads(printed)["failures"]
    assert (failure["group"], failure["name"]) == ("economy", "apply keeps full-strikes-lower-tiers")
    assert failure["name"] in Path("page.html").read_text()
    witness = json.loads(printed)["claims"]["theorem-2-repaired"]["witness"]
    Path("witness.json").write_text(json.dumps(witness))
    assert "Reproduced" in cli("replay", "witness.json", "--policy", witness["policy"]).stdout


@pytest.mark.slow
def test_a_cap_that_no_test_reaches_fails_at_its_line_in_a_state_of_that_size(solver_alone):
    capped = REJECT.replace("self.market.capacities[school]", "min(self.market.capacities[school], 77_777)")
    file = edited((REJECT, capped))
    proof = prove([CLAIMS["cautious"]], Workers(), Budget(), file=file)
    (failure,) = proof.failures
    assert (proof.results[0].verdict, failure.line) == ("unknown", line_of(file, capped))
    assert failure.countermodel.is_excerpt
    assert dict(failure.countermodel.truth.market.capacities) == {"x": 77_778}
    assert failure.countermodel.before["len(held[x])"] == "77,777"
    assert failure.countermodel.after["len(held[x])"] == "77,777"


@pytest.mark.slow
def test_a_rare_fault_is_refuted_in_the_market_that_the_solver_found(cli, monkeypatch):
    monkeypatch.setattr("verify.library.prove.quick_search", None)
    rare = "if self.market.capacities[school] != 12_345: self.held[school].add(student)"
    file = edited(("self.held[school].add(student)", rare))
    Path("rare.py").write_text(file.text)
    printed = cli("prove", "--mechanism", "rare.py", "--claim", "theorem-1", "--jobs", 1, code=1).stdout
    assert re.search(r"An obligation fails: mechanics: apply.* keeps \S+\n\nAt rare.py, line \d+", printed)
    assert rare in printed
    assert re.search(r"State +Before +After", printed)
    assert re.search(r"Why theorem-1 fails.*school x +12345", printed, re.DOTALL)


@pytest.mark.slow
def test_a_statement_that_can_raise_is_named_with_the_state_in_which_it_does(
    solver_alone, fewer_large_markets
):
    file = edited(("if self.tiers_taken[student] == len(", "if self.tiers_taken[student] > len("))
    proof = prove([CLAIMS["cautious"]], Workers(), Budget(), file=file)
    assert len(proof.failures[0].countermodel.truth.students) == 1
    assert [finding.verdict for finding in _with_witnesses(proof, file.subject(), Workers())] == ["refuted"]
    file = edited((REJECT, f"assert len(held) < 3\n        {REJECT}"))
    failure = prove([CLAIMS["cautious"]], Workers(), Budget(), file=file).failures[0]
    line = line_of(file, "assert len")
    assert (failure.name, failure.line) == (f"at line {line}, an assertion holds", line)
    assert len(failure.countermodel.truth.students) == 3


@pytest.mark.slow
def test_a_loop_that_never_ends_fails_the_measure_alone(solver_alone):
    idle = (
        "while not self.shortlist[student]:\n                    if self.tiers_taken[student] == 90: continue"
    )
    proof = prove(
        [CLAIMS["cautious"]], Workers(), Budget(), file=edited(("while not self.shortlist[student]:", idle))
    )
    assert {line.group for line in proof.checks if not line.passed} == {"termination"}


@pytest.mark.slow
def test_a_wrong_result_fails_the_theorem_itself(solver_alone):
    file = edited(("for student in held}", "for student in held if self.tiers_taken[student] < 70}"))
    proof = prove([CLAIMS["theorem-1"]], Workers(), Budget(), file=file)
    assert {line.group for line in proof.checks if not line.passed} == {"theorem-1"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("held.worst()", "held[-1]", "indexing `self.held` is outside the subset"),
        ("self.held[school].add(student)", "open('touched', 'w')", "`open` is outside the subset"),
        (
            "self.last_tier",
            "self.bar",
            "need `self.last_tier`, under that name, to be a number for each school",
        ),
        ('yield Step("apply", student, school)', "pass", "applications are counted by"),
    ],
)
def test_code_that_cannot_be_translated_is_unknown_and_is_not_run(cli, old, new, said):
    file = edited((old, new))
    Path("mine.py").write_text(file.text)
    result = json.loads(cli("prove", "--mechanism", "mine.py", "--json", code=3).stdout)
    assert {claim["verdict"] for claim in result["claims"].values()} == {"unknown"}
    line = result["unsupported"]["line"]
    assert "subset" not in said or line == line_of(file, new)
    assert re.search(f"mine.py, line {line}: .*{said}", cli("prove", "--mechanism", "mine.py", code=3).stdout)
    assert not Path("touched").exists()


BODY = "\n        "
LISTED = "[(student, school) for school in tier if school is not None and self.in_tiers(student, school)]"
RESULT = "{student: school for school, held in self.held.items() for student in held}"
NATURAL = {
    "append": [
        (f"return {LISTED}", BODY.join([
            "pairs = []", "for school in tier:",
            "    if school is None or not self.in_tiers(student, school): continue",
            "    pairs.append((student, school))", "return pairs",
        ]))
    ],
    "a result by loops": [
        (f"return {RESULT}", BODY.join([
            "matching = {}", "for school, held in self.held.items():", "    for student in held:",
            "        matching[student] = school", "return matching",
        ]))
    ],
    "counters": [
        ("self.known = known", "self.known, self.count = known, 0"),
        ("yield interviews", "yield interviews; self.count += len(interviews)"),
        ("self.candidates[school].add(student)", "self.candidates[school].add(student); self.count += 1"),
    ],
    "one at a time": [("yield interviews", "for pair in interviews: yield pair")],
}  # fmt: skip


@pytest.mark.slow
def test_lda_as_many_would_write_it_is_proved(few_runs, monkeypatch):
    monkeypatch.setattr(prover, "check_contract", lambda name: "")
    file = edited(*NATURAL["one at a time"], *NATURAL["append"], *NATURAL["a result by loops"])
    assert {each.verdict for each in prove(PROVABLE, Workers(), Budget(), file=file).results} == {"proved"}


@pytest.mark.slow
def test_counts_that_nothing_relies_on_stop_no_proof(solver_alone):
    assert verdict_of(edited(*NATURAL["counters"]), "theorem-2-repaired") == "proved"


@pytest.mark.slow
def test_a_number_that_a_local_keeps_from_turn_to_turn_stops_no_check_on_the_proof():
    loop = "for newcomer in sequence:"
    file = edited((loop, f"served = 0{BODY}{loop}{BODY}    served += 1"))
    assert {check.outcome for check in sanity.check_not_vacuous(file, ["cautious"], Budget())} == {"yes"}


@pytest.mark.slow
@pytest.mark.parametrize("side", ["students", "schools"])
def test_code_that_fails_only_on_an_empty_side_is_refuted_there(solver_alone, side):
    file = edited(("for newcomer in", f"assert [x for x in self.market.{side}]{BODY}for newcomer in"))
    proof = prove([CLAIMS["cautious"]], Workers(), Budget(), file=file)
    (result,) = _with_witnesses(proof, file.subject(), Workers())
    assert (result.verdict, len(getattr(result.witnesses[0].market, side))) == ("refuted", 0)


@needs_shared
@pytest.mark.slow
def test_none_of_the_reported_wrong_files_is_proved_and_the_natural_ones_are(solver_alone):
    found = {
        path.stem: verdict_of(MechanismFile.read(path), "cautious")
        for path in (SHARED / "inputs/mechanisms").glob("*/*.py")
    }
    assert len(found) == 11
    proved = {name for name, verdict in found.items() if verdict == "proved"}
    assert proved == {"append", "counter", "one_at_a_time", "result_loop"}


@pytest.mark.slow
def test_a_refusal_says_what_to_write_and_gives_a_command_that_tests_the_file(
    cli, fewer_large_markets, short_fuzz
):
    text = edited(("from collections.abc", "from collections import deque\nfrom collections.abc")).text
    Path("my queue.py").write_text(f"{text}\nopen('touched', 'w').close()\n")
    printed = cli("prove", "--mechanism", "my queue.py", code=3).stdout
    refusal = json.loads(cli("prove", "--mechanism", "my queue.py", "--json", code=3).stdout)["unsupported"]
    assert "`from collections import deque`" in refusal["reason"]
    assert "In place of a queue" in refusal["instead"]
    assert refusal["command"] in printed
    assert not Path("touched").exists()
    cli(*shlex.split(refusal["command"])[1:], "--quick", "--claim", "theorem-1", "--jobs", 1)
    assert Path("touched").exists()
