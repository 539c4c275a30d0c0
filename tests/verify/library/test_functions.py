import json
import pickle
import re
import signal
import subprocess
import sys
from dataclasses import FrozenInstanceError
from fractions import Fraction
from functools import cache, partial
from pathlib import Path

import pytest

import verify
from enumerate.markets import Space
from enumerate.neighbours import removals
from enumerate.profiles import profiles
from examples import wrong_ldas
from lda import InputError, Profile, deferred_acceptance, lazy_deferred_acceptance, run
from lda.policies import adaptive, interview_everyone
from tests.helpers import EXAMPLES, example_path, market
from verify import Claim, ClaimError, OutOfBudget
from verify.library import suite
from verify.parts import cautious, some_sequence
from verify.proof.all_sizes import prover
from verify.runtime import watchdog
from verify.search import quick, sizes
from verify.search.sweep import coordinator
from verify.testing import assert_policy
from verify.wording import market_phrase

DISPLACED, OPPOSED = EXAMPLES["displaced"], EXAMPLES["opposed"]
ONE_EACH = Claim(
    "one-each",
    "No student holds two interviews under {policy}.",
    holds=lambda truth, run: len({student for student, _ in run.interviews}) == len(run.interviews),
)
ENGINES = {
    "check": lambda claim, **options: verify.check(OPPOSED, claims=[claim], **options),
    "sweep": lambda claim, **options: verify.sweep(1, 2, claims=[claim], **options),
    "fuzz": lambda claim, **options: verify.fuzz(claims=[claim], examples=5, **options),
    "find": verify.find,
    "verify": lambda claim, **options: verify.verify(claims=[claim], **options),
}


def test_importing_the_package_loads_nothing_and_declaring_a_claim_nothing_heavy():
    code = "import sys, verify; print(*sys.modules); import verify.parts; verify.Claim; print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    first, second = map(str.split, printed.splitlines())
    assert [name for name in first if name.startswith(("verify.", "lda"))] == []
    assert {"z3", "numpy", "numba", "hypothesis", "rich", "typer", "cloudpickle"}.isdisjoint(second)


def test_every_exported_name_is_there_and_no_other():
    assert [getattr(verify, name).__name__ for name in verify.__all__] == verify.__all__
    assert not hasattr(verify, "sweeps")


def test_a_function_returns_what_its_command_prints(cli):
    findings = verify.check(example_path("displaced"))
    assert findings.to_dict() == json.loads(cli("check", example_path("displaced"), "--json").stdout)
    assert (findings.verdict, findings.exit_code, len(findings)) == ("refuted", 0, 9)


@pytest.mark.parametrize("engine", ENGINES)
def test_each_function_refutes_a_lambda_with_a_witness_that_is_real_and_shrunk(engine):
    finding = ENGINES[engine](ONE_EACH)[ONE_EACH]
    witness = finding.witness
    assert (finding.verdict, finding.claim, witness.truth.market) == ("refuted", ONE_EACH, witness.market)
    assert witness.run == run(witness.truth, sequence=witness.sequence, keep_steps=True)
    assert not ONE_EACH.holds(witness.truth, witness.run)
    if engine == "check":
        assert witness.market == OPPOSED
    else:
        smaller = {verify.check(edit(), claims=ONE_EACH).verdict for edit in removals(witness.market)}
        assert (smaller, len(witness.market.students), len(witness.market.schools)) == ({"holds"}, 1, 2)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("role", ["premise", "property"])
def test_a_function_that_raises_is_an_error_with_its_line_in_every_engine(engine, role):
    def helper():
        return {}["zed"]

    parts = {"premise": lambda m: helper()} if role == "premise" else {"holds": lambda t, r: helper()}
    line = helper.__code__.co_firstlineno + 1
    said = (
        f"claim 'mine': its {role} raises KeyError: 'zed' (test_functions.py, line {line}), on the market {{"
    )
    with pytest.raises(ClaimError, match=f"^{re.escape(said)}") as raised:
        ENGINES[engine](Claim("mine", "", **{"holds": cautious} | parts))
    assert isinstance(raised.value.__cause__, KeyError)


@pytest.mark.parametrize("answer", [None, 1, "a is unmatched", (ok for ok in [False])])
def test_a_property_that_gives_no_boolean_is_no_verdict(answer):
    with pytest.raises(ClaimError, match=r"its property gives .*line \d+\), and must give True or False"):
        verify.check(OPPOSED, claims=Claim("mine", "", holds=lambda t, r: answer))


def hang(*_):
    while True:
        pass


def outlast_the_alarm():
    """As `hang`, with no wait and no short limit that a busy machine could miss."""
    assert signal.getitimer(signal.ITIMER_REAL)[0]
    signal.raise_signal(signal.SIGALRM)


def test_a_property_that_hangs_is_unknown_by_itself_and_only_in_that_call():
    slow = Claim("slow", "", holds=lambda truth, run: truth.market != OPPOSED or outlast_the_alarm())
    findings = verify.check(OPPOSED, claims=[slow, ONE_EACH])
    assert [finding.verdict for finding in findings.values()] == ["unknown", "refuted"]
    assert findings["slow"].notes == (
        f"one call of the property of slow did not end within 20 s, on {market_phrase(OPPOSED)}",
    )
    assert verify.check(DISPLACED, claims=slow).verdict == "holds"


def test_a_hang_is_no_pass_in_a_sweep_or_in_a_premise(monkeypatch):
    monkeypatch.setattr(watchdog, "TIME_LIMIT", 0.05)
    assert verify.sweep(1, 1, claims=Claim("slow", "", holds=hang)).verdict == "unknown"
    with pytest.raises(OutOfBudget, match="the premise of slow did not end"):
        verify.sweep(1, 1, claims=Claim("slow", "", premise=hang, holds=cautious))


def test_a_property_that_fails_only_once_is_unknown():
    for judge in (ENGINES["check"], ENGINES["sweep"], partial(verify.find, max_students=1, max_schools=1)):
        answers = iter([False])
        assert judge(Claim("flaky", "", holds=lambda t, r, a=answers: next(a, True))).verdict == "unknown"


def test_some_sequence_needs_one_sequence_that_serves_every_truth():
    def first_served_gets_x(truth, played):
        return played.matching[played.steps[0].student] == "x"

    claim = Claim("first", "", holds=first_served_gets_x, over=some_sequence)
    ranked, tied = (market({"a": ["x"], "b": ["x"]}, {"x": tiers}) for tiers in (["b", "a"], [["a", "b"]]))
    assert verify.check(ranked, claims=claim).verdict == "holds"
    witness = verify.check(tied, claims=claim).witness
    assert [(case.sequence[0], case.run.matching["a"]) for case in witness.cases] == [("a", None), ("b", "x")]
    assert "Every sequence fails on one of these truths." in " ".join(str(witness).split())


@pytest.fixture
def few_markets(monkeypatch, fewer_large_markets):
    monkeypatch.setattr(quick, "Fuzzing", partial(quick.Fuzzing, examples=2, max_students=5))


@pytest.mark.slow
@pytest.mark.usefixtures("few_markets")
def test_the_suite_takes_a_users_property_through_every_engine_and_lets_no_other_engine_vouch_for_it():
    small = Claim("small", "", holds=lambda truth, run: len(truth.students) < 14)
    never = Claim("never", "", premise=lambda market: False, holds=cautious)
    slow = Claim("slow", "", holds=lambda truth, run: len(truth.students) < 14 or outlast_the_alarm())
    findings = verify.verify(claims=[small, never, slow], quick=True)
    assert [finding.verdict for finding in findings.values()] == ["refuted", "vacuous", "holds"]
    assert len(findings.witness.market.students) == 14
    assert "up to 12×6, one truth each, seed 0; a run at 70×12 was cut off" in findings["slow"].scope


@pytest.mark.slow
@pytest.mark.usefixtures("few_markets")
def test_the_whole_suite_gives_each_claim_the_engines_that_it_allows(monkeypatch):
    monkeypatch.setattr(suite, "_WHOLE_SPACE", Space(2, 1))
    monkeypatch.setattr(suite, "_KERNEL_SPACES", [Space(1, 2)])
    monkeypatch.setattr(suite, "_SAMPLED_MARKETS", 2)
    monkeypatch.setattr(sizes, "_A_MOMENT", 0)
    monkeypatch.setattr(sizes, "_KERNEL_START_SECONDS", 0)
    monkeypatch.setattr(coordinator, "Space", lambda *_: Space(2, 1))
    monkeypatch.setattr(prover, "_checked", lambda proof, *_: proof)
    blind = {"ignores": ["names", "spare seats", "unrequited choices", "unasked truth"]}
    parts = {
        "parts": {},
        "declared": {"premise": lambda market: True, "premise_reads": "schools", **blind},
        "reads all": {"premise": lambda market: True, **blind},
        "sees names": {"premise": lambda market: True, "premise_reads": "schools"},
        "written": {"holds": lambda truth, run: True, **blind},
    }
    claims = [Claim(name, "", **{"holds": cautious} | own) for name, own in parts.items()]
    findings = verify.verify(claims=claims).values()
    assert [finding.verdict for finding in findings] == ["proved", *["holds"] * 4]
    assert ["[kernel]" in finding.scope for finding in findings] == [True, True, False, False, False]
    assert ["drawn from 3×3" in finding.scope for finding in findings] == [False, False, True, True, True]


@pytest.mark.slow
def test_a_scope_says_which_markets_a_users_code_could_tell_from_those_that_were_run():
    seated = Claim("seated", "", holds=lambda truth, run: all(truth.market.capacities.values()))
    assert verify.sweep(2, 1, claims=seated)["seated"].scope.startswith(
        "every market of 2×1, with 1 to 2 seats"
    )
    found = verify.find(seated, max_students=1, max_schools=1)
    assert found.to_dict()["ruled_out"] == ["all of 1×1 (with 1 to n seats for n students)"]
    assert found.witness.market.capacities == {"x": 0}
    found = verify.find("theorem-2-repaired", policy=interview_everyone, max_schools=1)
    assert found.to_dict()["ruled_out"][0] == "all of 1×1 (one market of each class)"


def test_the_fuzzer_says_that_a_claim_about_some_sequence_gets_only_small_markets():
    claims = [
        Claim(over, "", holds=cache(lambda truth, run: True), over=over)
        for over in ("some_sequence", "every_sequence")
    ]
    some, every = verify.fuzz(claims=claims, examples=4).values()
    assert some.scope == f"those with at most 400 runs among {every.scope}"
    assert some.counts.markets < every.counts.markets


def test_a_policy_may_be_any_callable_and_is_never_taken_for_a_bundled_one():
    def lda(market, known):
        return interview_everyone(market, known)

    names = [
        verify.check(OPPOSED, claims="cautious", policy=policy).to_dict()["policy"]
        for policy in (lazy_deferred_acceptance, adaptive, lda, lambda m, k: lda(m, k))
    ]
    assert names == ["lda", "adaptive", f"{__name__}:lda", f"{__name__}:<lambda>"]


def test_findings_are_frozen():
    findings = verify.check(DISPLACED, claims="theorem-2")
    for result, name in (
        (findings, "report"),
        (findings["theorem-2"], "verdict"),
        (findings.witness, "market"),
    ):
        with pytest.raises(FrozenInstanceError):
            setattr(result, name, None)
    with pytest.raises(TypeError):
        findings["theorem-2"] = None


def test_a_witness_saves_itself_and_replays_only_with_its_code(tmp_path):
    witness = verify.check(OPPOSED, claims=ONE_EACH, policy=wrong_ldas.no_step_4).witness
    witness.save(path := str(tmp_path / "w.json"))
    assert json.loads(Path(path).read_text()) == witness.to_dict()
    assert witness.to_dict()["statement"] == "No student holds two interviews under no_step_4."
    assert verify.replay(witness).witness == witness
    assert verify.replay(path, claim=ONE_EACH, policy=wrong_ldas.no_step_4).witness == witness
    for given, lacking in (({"claim": ONE_EACH}, "--policy"), ({"policy": "lda"}, "--claim")):
        with pytest.raises(InputError, match=lacking):
            verify.replay(path, **given)
    assert verify.replay(witness, claim="two-schools").reason == "the market does not meet the premise"
    other = verify.replay(witness, claim="cautious")
    assert not other
    assert other.exit_code == 1
    assert "does nothing wrong" in other.reason


def test_results_show_as_text_and_as_html_in_which_names_stay_text():
    name = "<b>$x$\x1b"
    claim = Claim("<i>", "<script>", holds=lambda truth, run: not run.interviews)
    findings = verify.check(market({name: ["x"]}, {"x": [name]}), claims=claim)
    for shown in (findings, findings["<i>"], findings.witness, verify.replay(findings.witness)):
        assert repr(shown) == str(shown)
        assert "student <b>$x$\\x1b" in str(shown)
        assert "\x1b" not in str(shown)
        page = shown._repr_html_()
        assert ">student &lt;b&gt;$x$\\x1b</td>" in page
        assert not re.search("<b>|<i>|<script>", page)


def test_findings_save_the_report_that_the_suffix_names(tmp_path):
    findings = verify.check(OPPOSED, claims=ONE_EACH)
    starts = {"html": "<!doctype", "xml": "<?xml", "md": "- 2 students", "tex": "\\begingroup", "json": "{"}
    for suffix, start in starts.items():
        findings.save(path := tmp_path / f"report.{suffix}")
        assert path.read_text().lstrip().startswith(start)
        assert "one-each" in path.read_text()
    with pytest.raises(InputError, match=r"must end in one of \.html"):
        findings.save(tmp_path / "report.txt")


def test_the_best_policies_can_be_played():
    best = verify.best_policies(OPPOSED)
    assert best.dominant is False
    assert best.regret == 1
    assert best.expected == Fraction(7, 2)
    truths = list(profiles(OPPOSED))
    assert set(best.conflict) <= set(truths)
    assert all(run(truth, best.policy).matching == deferred_acceptance(truth) for truth in truths)
    excess = (len(run(t, best.policy).interviews) - len(verify.smallest_certificate(t)) for t in truths)
    assert max(excess) == 1
    assert sum(len(run(t, best.least_mean_policy).interviews) for t in truths) == best.expected * len(truths)
    assert verify.smallest_certificate(Profile.as_listed(EXAMPLES["one-pair"]), rivals="sound") == ()


def test_the_gate_carries_its_findings_and_reads_as_plain_text():
    with pytest.raises(AssertionError) as raised:
        assert_policy(wrong_ldas.no_step_4, claims=[ONE_EACH, "theorem-2-repaired"])
    error = raised.value
    assert error.findings["theorem-2-repaired"].witness.rival is not None
    assert str(error).startswith("for no_step_4, one-each is refuted, theorem-2-repaired is refuted\n")
    assert not re.search(r"[\\|#\x1b]", str(error))
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_a_checkpoint_resumes_for_the_same_lambdas_and_for_no_others(tmp_path):
    def swept(most, wrap=interview_everyone):
        claim = Claim("few", "", holds=lambda truth, run: len(run.interviews) <= most)
        return verify.sweep(2, 1, claims=claim, policy=lambda m, k: wrap(m, k), checkpoint=tmp_path / "c")

    assert [swept(2).to_dict()["resumed_shards"] for _ in range(2)] == [0, 2]
    for arguments, changed in (((1,), "claim"), ((2, adaptive), "policy")):
        with pytest.raises(InputError, match=f"the {changed} source has changed"):
            swept(*arguments)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: verify.check({"students": {}}), "expected an lda.Market"),
        (lambda: verify.check(OPPOSED, claims=[]), "nothing to judge"),
        (lambda: verify.check(OPPOSED, claims=[cautious]), "expected a verify.Claim"),
        (
            lambda: verify.check(OPPOSED, claims=Claim("theorem-1", "", holds=cautious)),
            "a built-in claim has",
        ),
        (lambda: verify.check(OPPOSED, claims=[Claim("a", "", holds=cautious) for _ in "12"]), "two claims"),
        (lambda: verify.check(OPPOSED, policy=len), "must take"),
        (lambda: verify.check(OPPOSED, policy=3), "expected a policy or the name of one"),
        (lambda: verify.check(OPPOSED, timeout=-1), "timeout: expected a number"),
        (lambda: verify.fuzz(examples=0), "examples: expected a whole number, at least 1; found 0"),
        (lambda: verify.fuzz(max_schools=21), "at most 20"),
        (lambda: verify.find("cautious", jobs=0), "jobs: expected"),
        (lambda: verify.sweep("2", 2), "students: expected a whole number"),
        (lambda: verify.sweep(1, 1, without="names"), "without: expected one of 'symmetry'"),
        (lambda: verify.sweep(1, 1, claims=ONE_EACH, engine="kernel"), "cannot call a property"),
        (lambda: verify.sweep(2, 3, claims=ONE_EACH), "too large .* declare what your claim ignores"),
        (lambda: verify.smallest_certificate(OPPOSED), "expected an lda.Profile"),
        (lambda: verify.best_policies(OPPOSED, rivals="all"), "rivals: expected one of"),
    ],
)
def test_a_bad_argument_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
