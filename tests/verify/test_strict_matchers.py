"""Gating an ordinary matcher, from its function to its witness."""

import json
import shlex
import shutil
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import pytest
from matching.games import HospitalResident, StableMarriage

import verify
from lda import InputError, from_strict
from tests.helpers import ROOT, shape_of, verdicts
from tests.strict_matchers import one_seat_each, right
from verify.runtime import watchdog
from verify.search import large_markets
from verify.testing import PolicyAssertionError, assert_policy

pytestmark = pytest.mark.usefixtures("fewer_large_markets", "short_fuzz")
MINE = ROOT / "examples" / "my_matcher.py"


def hospital_resident(optimal, students, schools, capacities):
    """The package takes no empty list, and no school without a seat."""
    students = {s: kept for s, own in students.items() if (kept := [c for c in own if capacities[c]])}
    schools = {c: own for c, own in schools.items() if own and capacities[c]}
    with warnings.catch_warnings(action="ignore"):
        game = HospitalResident.create_from_dictionaries(students, schools, capacities)
        return {s.name: c.name for c, seated in game.solve(optimal=optimal).items() for s in seated}


def marriage(students, schools, capacities):
    solved = StableMarriage.create_from_dictionaries(students, schools).solve()
    return {student.name: school.name for student, school in solved.items()}


def everyone_gets_a_first_choice(students, schools, capacities):
    return {student: choices[0] for student, choices in students.items() if choices}


def failure(function, **options):
    with pytest.raises(PolicyAssertionError) as caught:
        assert_policy(from_strict(function), **options)
    return " ".join(str(caught.value).split()), caught.value.findings.witness


def size(witness):
    return len(witness.market.students), len(witness.market.schools)


@pytest.mark.slow
def test_a_right_matcher_holds_and_the_scope_says_where():
    findings = verify.verify(policy=from_strict(right), quick=True)
    assert (list(findings), findings.verdict) == (["theorem-1"], "holds")
    for part in (
        "every strict market of 1×1, 1×2, 2×1, 1×3, 2×2, 3×1",
        "random markets up",
        "seeded markets",
    ):
        assert part in findings["theorem-1"].scope
    assert "right finds the student-optimal matching." in " ".join(str(findings).split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "said", "smallest"),
    [
        (one_seat_each, "b and x are a blocking pair", (2, 1)),
        (everyone_gets_a_first_choice, "'x' is over capacity", (2, 1)),
        (partial(hospital_resident, "hospital"), "could do better", (2, 2)),
    ],
)
def test_a_wrong_matcher_gets_a_smallest_strict_witness_in_its_own_terms(function, said, smallest):
    message, witness = failure(function)
    assert said in message
    assert "interview" not in message.partition("Scope")[0]
    assert size(witness) == smallest
    assert "strict" in shape_of(witness.truth)


@pytest.mark.slow
def test_the_call_to_paste_gives_the_wrong_matching_with_the_function_alone():
    message, witness = failure(one_seat_each)
    call = witness.to_dict()["call"]
    assert call in message
    returned = eval(call, {"one_seat_each": one_seat_each})
    assert returned == {s: c for s, c in witness.run.matching.items() if c} != {"a": "x", "b": "x"}


@pytest.mark.slow
def test_a_lambda_that_raises_is_told_how_to_repeat_that_and_of_the_restrictions():
    message, _ = failure(lambda students, *_: {s: choices[0] for s, choices in students.items()})
    assert "with your function in place of `match`: match({'a': []}, {'x': []}, {'x': 1})" in message
    assert "--complete-lists" in message


def test_a_matching_by_school_is_told_how_to_invert_it_in_a_short_traceback():
    with pytest.raises(InputError, match=r"invert it, as by .* for s in seated}$") as caught:
        assert_policy(from_strict(lambda students, schools, capacities: {c: [] for c in schools}))
    assert len(caught.traceback) == 2


@pytest.mark.slow
def test_a_quick_matcher_that_hangs_only_on_a_large_market_is_unknown(monkeypatch):
    def match(students, schools, capacities):
        while len(students) > 50:
            pass
        return right(students, schools, capacities)

    monkeypatch.setattr(watchdog, "TIME_LIMIT", 1.0)
    monkeypatch.setattr(large_markets, "_forecast_seconds", lambda times: 0.1)
    assert verify.verify(policy=from_strict(match), quick=True).verdict == "unknown"
    monkeypatch.setattr(large_markets, "_forecast_seconds", lambda times: 2.5)
    slow = verify.verify(policy=from_strict(match), quick=True)["theorem-1"]
    assert slow.verdict == "holds"
    assert "a run at 70×12 was cut off after 2 s" in slow.scope


@pytest.mark.slow
def test_a_fault_that_needs_a_larger_market_is_shrunk_to_the_least_that_shows_it():
    def at_most_four_seats(students, schools, capacities):
        return right(students, schools, capacities, limit=lambda seats: min(seats, 4))

    _, witness = failure(at_most_four_seats)
    assert (size(witness), list(witness.market.capacities.values())) == ((5, 1), [5])


@pytest.mark.slow
def test_a_witness_from_an_example_market_is_shrunk_under_a_built_in_claim():
    def wrong_with_two_schools(market, known):
        matching = yield from from_strict(right)(market, known)
        return matching if len(market.schools) < 2 else {}

    witness = verify.verify(claims="theorem-1", policy=wrong_with_two_schools, quick=True).witness
    assert (size(witness), len(witness.market.pairs())) == ((1, 2), 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("optimal", "holds", "refuted"),
    [("resident", "theorem-1", "school-optimal"), ("hospital", "school-optimal", "theorem-1")],
)
def test_the_matching_package_is_stable_and_optimal_for_the_side_that_is_asked_for(optimal, holds, refuted):
    policy = from_strict(partial(hospital_resident, optimal))
    assert_policy(policy, claims=["stable", holds])
    findings = verify.verify(claims=refuted, policy=policy, quick=True)
    assert (findings.verdict, findings.exit_code, size(findings.witness)) == ("refuted", 1, (2, 2))


@pytest.mark.slow
@pytest.mark.parametrize("left_out", [None, "complete_lists", "one_to_one", "balanced"])
def test_a_marriage_solver_passes_only_with_all_three_restrictions(left_out):
    restrictions = {name: name != left_out for name in ("complete_lists", "one_to_one", "balanced")}
    findings = verify.verify(policy=from_strict(marriage), quick=True, **restrictions)
    assert findings.verdict == ("refuted" if left_out else "holds")
    if left_out:
        assert shape_of(findings.witness.truth) == {"strict", *restrictions} - {left_out}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "said"),
    [("complete_lists", "complete lists"), ("one_to_one", "one-to-one"), ("balanced", "as many seats as")],
)
@pytest.mark.parametrize("strict", [False, True])
def test_a_restriction_binds_every_engine_and_the_shrinker_and_is_in_the_scope(name, said, strict):
    def has_shape(truth, run):
        return name in shape_of(truth)

    def is_small(truth, run):
        assert has_shape(truth, run)
        return len(truth.students) < 4

    options = {"policy": from_strict(right) if strict else "lda", name: True}
    kept, small = verify.Claim("kept", "", holds=has_shape), verify.Claim("small", "", holds=is_small)
    for findings in (
        verify.verify(claims=kept, quick=True, **options),
        verify.fuzz(claims=kept, examples=10, **options),
        verify.find(kept, max_students=2, max_schools=2, effort=0.05, **options),
    ):
        assert findings.verdict == "holds"
        assert said in findings["kept"].scope
    assert len(verify.fuzz(claims=small, examples=10, **options).witness.market.students) == 4


@pytest.mark.slow
def test_the_sweeps_of_verify_keep_to_a_restriction_too():
    wanted = {"complete_lists", "one_to_one", "balanced"}
    kept = verify.Claim("kept", "", holds=lambda truth, run: wanted <= shape_of(truth))
    finding = verify.verify(claims=kept, **dict.fromkeys(wanted, True))["kept"]
    assert finding.verdict == "holds"
    assert "drawn from 3×3" in finding.scope


def test_a_claim_that_builds_its_own_markets_takes_no_restriction():
    with pytest.raises(InputError, match="degree-1 builds its own markets"):
        verify.fuzz(claims="degree-1", balanced=True)


@pytest.mark.slow
@pytest.mark.parametrize("command", [["verify", "--quick"], ["fuzz", "--examples", "10"], ["find", "stable"]])
def test_each_command_takes_the_three_flags(cli, command):
    flags = ["--complete-lists", "--one-to-one", "--balanced", "--jobs", "1", "--json"]
    (claim,) = json.loads(
        cli(
            *command,
            "--policy",
            MINE,
            *flags,
            *(["--claim", "stable"] if command[0] != "find" else []),
            code=1,
        ).stdout
    )["claims"].values()
    market = claim["witness"]["market"]
    assert (len(market["students"]), len(market["schools"])) == (2, 2)


def test_lda_is_stable_and_is_expected_not_to_be_school_optimal(cli):
    Path("m.json").write_text(
        '{"students": {"a": ["x", "y"], "b": ["y", "x"]}, "schools": {'
        '"x": {"capacity": 1, "preferences": ["b", "a"]}, "y": {"capacity": 1, "preferences": ["a", "b"]}}}'
    )
    assert not {"stable", "school-optimal"} & verdicts(cli("check", "m.json", "--json").stdout).keys()
    named = cli("check", "m.json", "--claim", "stable", "--claim", "school-optimal", "--json").stdout
    assert verdicts(named) == {"stable": "holds", "school-optimal": "refuted"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["stable", "school-optimal"])
def test_a_users_claim_keeps_the_id_and_its_witness_is_not_taken_for_the_built_in_ones(cli, name):
    Path("mine.py").write_text(
        f"import verify\nclaim = verify.Claim({name!r}, 'Mine.', holds=lambda truth, run: not run.interviews)"
    )
    cli("find", "mine.py", "--save", "mine.json", "--jobs", "1", code=1)
    cli("find", name, "--policy", MINE, "--save", "built-in.json", "--jobs", "1", code=1)
    mine, built_in = (json.loads(Path(file).read_text()) for file in ("mine.json", "built-in.json"))
    assert [(each["claim"], each["built_in"]) for each in (mine, built_in)] == [(name, False), (name, True)]
    del mine["built_in"]
    Path("released.json").write_text(json.dumps(mine))
    for file in ("mine.json", "released.json"):
        assert "a claim of yours" in cli("replay", file, code=2).stderr
        assert verify.replay(file, claim="mine.py").reproduced
    assert verify.replay("built-in.json", policy=str(MINE)).reproduced


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("node"), reason="needs Node.js")
def test_the_example_program_holds(cli):
    command = shlex.join(["node", str(ROOT / "examples" / "match.js")])
    output = cli("verify", "--quick", "--strict-program", command, "--json", "--jobs", "1").stdout
    assert verdicts(output) == {"theorem-1": "holds"}


@pytest.mark.slow
def test_a_wrong_program_gets_a_shell_command_that_shows_its_fault(tmp_path):
    script = "import sys\nfor line in sys.stdin: print('{\"matching\": {}}', flush=True)"
    (tmp_path / "nobody.py").write_text(script)
    program = verify.Program([sys.executable, tmp_path / "nobody.py"], strict=True)
    witness = verify.verify(policy=program, quick=True).witness
    call = witness.to_dict()["call"]
    assert '{"students": {"a": ["x"]}, "schools": {"x": ["a"]}, "capacities": {"x": 1}}' in call
    pasted = subprocess.run(call, shell=True, capture_output=True, check=True)
    assert json.loads(pasted.stdout) == {"matching": {}}


def test_a_strict_program_may_not_ask_for_interviews():
    asks = 'input(); print(\'{"interviews": [["a", "x"]]}\', flush=True); input()'
    program = verify.Program([sys.executable, "-c", asks], strict=True)
    with pytest.raises(InputError, match="it asks for interviews"):
        verify.verify(policy=program, quick=True)
