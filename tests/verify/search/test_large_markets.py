import json
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

import lda
from enumerate.large_markets import LARGE_SIZES, draw_large_market
from enumerate.markets import school_names, student_names
from lda import Consistency, Profile, consistency_checks, lazy_deferred_acceptance
from lda.knowledge import KnownOrder
from tests import large_bugs
from tests.helpers import EXAMPLES, ROOT
from verify.claims.catalog import CLAIMS
from verify.reports.scope_texts import scope_text
from verify.runtime import watchdog
from verify.runtime.budget import Budget, OutOfBudget
from verify.search import large_markets
from verify.search import quick as searches
from verify.search.judge import Context
from verify.search.one_market import check_market
from verify.search.sources import Fuzzing, fuzz
from verify.subjects.subject import Subject, load_subject
from verify.testing import assert_policy
from verify.witnesses import shrink
from verify.witnesses.replay import replay
from verify.witnesses.witness import Case, Counterexample
from verify.wording import reason_text

BUGS = ROOT / "tests" / "large_bugs.py"
LDA = load_subject("lda")
TRUE_CLAIMS = [claim for claim in CLAIMS.values() if claim.expected_to_hold]


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    """No verdict may depend on the machine's speed. The fuzzer and the fast engine have their own tests."""
    monkeypatch.setattr(large_markets, "RUN_SECONDS", 3600)
    monkeypatch.setattr(large_markets, "SIZE_SECONDS", 3600)
    monkeypatch.setattr(shrink, "_SECONDS", 3600)
    monkeypatch.setattr(searches, "Fuzzing", partial(Fuzzing, examples=1))
    monkeypatch.setattr(searches, "check_fast_engine", lambda *_: [])


@pytest.fixture
def quick(cli):
    """What `lda verify --quick` says of one claim."""

    def judged(claim, *options, code):
        printed = cli(
            "verify", "--quick", "--jobs", 1, "--claim", claim, "--json", *options, code=code
        ).stdout
        return json.loads(printed)["claims"][claim]

    return judged


def names(found):
    return tuple(tuple(found["witness"]["market"][side]) for side in ("students", "schools"))


def on_large_markets(policy, claim="theorem-1"):
    subject = Subject.of("mine", policy)
    (finding,) = large_markets.search_large_markets([CLAIMS[claim]], 0, Context(subject))
    return finding.coverage[0], subject


@pytest.mark.slow
def test_lda_holds_up_to_2000_by_100_and_each_premise_is_met_at_every_size():
    for finding in large_markets.search_large_markets(TRUE_CLAIMS, 0, Context(LDA)):
        (part,) = finding.coverage
        assert (part.verdict, scope_text(part.scope)) == (
            "holds",
            "seeded markets up to 2,000×100, one truth each, seed 0",
        )
        assert part.counts.premise_markets >= len(LARGE_SIZES)


@pytest.mark.usefixtures("fewer_large_markets")
def test_the_policy_that_carries_the_bugs_is_right_without_them():
    assert on_large_markets(large_bugs.right)[0].verdict == "holds"


@pytest.mark.slow
@pytest.mark.parametrize(("bug", "students"), [("top_50", 51), ("mask_of_64_bits", 65)])
def test_a_limit_in_a_policy_is_refuted_by_a_plainly_named_witness_just_past_it(quick, bug, students):
    found = quick("theorem-1", "--policy", f"{BUGS}:{bug}", code=1)
    assert names(found) == (student_names(students), school_names(1))


@pytest.mark.slow
def test_stale_keys_after_labels_are_spread_are_refuted(quick, monkeypatch):
    spread = KnownOrder._spread

    def stale(self, level):
        keys = dict(self._label)
        spread(self, level)
        self._label.update(keys)

    monkeypatch.setattr(KnownOrder, "_spread", stale)
    owner, tie = sorted(map(len, names(quick("theorem-1", code=1))))
    assert owner == 1
    assert tie < 40


@pytest.mark.slow
@pytest.mark.parametrize(
    "bug", ["assumes_sorted_names", "drops_accents", "takes_a_prefix_for_the_name", "mixes_the_two_sides"]
)
def test_a_bug_about_names_is_found_in_small_markets_and_its_witness_keeps_them(quick, monkeypatch, bug):
    subject = load_subject(f"{BUGS}:{bug}")
    (finding,) = fuzz(Fuzzing(examples=12), [CLAIMS["theorem-1"]], Context(subject))
    market = finding.witnesses[0].market
    assert len(market.students) <= 2
    assert tuple(market.students) != student_names(len(market.students))
    monkeypatch.setattr(searches, "fuzz", lambda *_: [])
    plain, renamed = quick("theorem-1", "--policy", subject.name, code=1)["engines"]
    assert (plain["verdict"], renamed["verdict"]) == ("holds", "refuted")


def test_a_small_witness_from_the_large_markets_gets_its_rival():
    (finding,) = large_markets.search_large_markets(
        [CLAIMS["two-schools"]], 0, Context(load_subject("interview-everyone"))
    )
    (witness,) = finding.witnesses
    assert (len(witness.market.students) + len(witness.market.schools), len(witness.cases[0].rival)) == (3, 1)


@pytest.mark.slow
def test_the_pytest_helper_judges_large_markets_and_stays_brief():
    with pytest.raises(AssertionError, match=r"(?s)theorem-1 is refuted.*65 students") as raised:
        assert_policy(large_bugs.mask_of_64_bits, claims=["theorem-1"])
    assert len(str(raised.value)) < 4_000


@pytest.mark.slow
def test_a_witness_that_stays_large_is_whole_in_json_and_brief_elsewhere(cli, quick, monkeypatch):
    monkeypatch.setattr(shrink, "_WORK", 20_000)
    policy = ("--policy", f"{BUGS}:wasteful_from_500_students")
    found = quick("two-schools", *policy, "--report", "page.html", "--markdown", "summary.md", code=1)
    assert len(names(found)[0]) >= 500
    Path("witness.json").write_text(json.dumps(found["witness"]))
    printed = cli("replay", "witness.json", *policy).stdout
    student = re.search(r"the interview of (\w+) with", printed)[1]
    assert f"student {student} " in printed
    assert "Reproduced" in printed
    assert len(printed.splitlines()) < 70
    for file, most in (("page.html", 30_000), ("summary.md", 6_000)):
        text = Path(file).read_text(encoding="utf-8")
        assert "more students" in text
        assert len(text) < most


def test_shrinking_by_chunks_stops_when_its_work_is_spent(monkeypatch):
    tried = []
    monkeypatch.setattr(shrink, "_WORK", 2_000)
    case = Case(*draw_large_market("independent", LARGE_SIZES[1], 0))
    assert shrink.shrink_by_chunks(case, lambda smaller: bool(tried.append(smaller))) is case
    assert 1 < len(tried) < 10


def trusts_the_shortcut(market, test, real=consistency_checks._apply_test):
    schools = consistency_checks.contested_schools(market)
    if len(schools) > 40:
        return test(consistency_checks._ContestedTiers(market, market.students, schools[:10]))
    return real(market, test)


@pytest.mark.parametrize(
    ("claim", "function"), [("two-schools", "consistency"), ("theorem-2-repaired", "strong_consistency")]
)
def test_a_shortcut_trusted_above_40_schools_makes_a_claim_unknown(quick, monkeypatch, claim, function):
    monkeypatch.setattr(consistency_checks, "_apply_test", trusts_the_shortcut)
    monkeypatch.setattr(shrink, "_WORK", 30_000)
    (note,) = [part["note"] for part in quick(claim, code=3)["engines"] if part["verdict"] == "unknown"]
    assert re.match(rf"lda\.{function} disagrees with its definition: .* on the \d+×4\d market {{", note)


def says_yes(found, market):
    return found or Consistency((tuple(market.students),))


def says_no(found, _):
    return Consistency(None, "cycle") if found else found


def turns_the_order(found, _):
    return replace(found, order=found.order and found.order[::-1])


def drops_a_link(found, _):
    return replace(found, links=found.links[1:])


def misnames_the_obstacle(found, _):
    return found or replace(found, obstacle="tied-cycle" if found.obstacle == "cycle" else "cycle")


def overflows(*_):
    raise OverflowError("too many")


WRONG_ANSWERS = [
    (says_yes, "it wrongly says yes"),
    (says_no, "it wrongly says no"),
    (turns_the_order, "it gives a wrong order"),
    (drops_a_link, "its chain of links does not show"),
    (misnames_the_obstacle, "its chain of links does not show"),
    (overflows, "raises OverflowError: too many"),
]


@pytest.mark.slow
@pytest.mark.usefixtures("fewer_large_markets")
@pytest.mark.parametrize(
    ("function", "spoil", "error", "claims"),
    [
        *(("consistency", *wrong, {"two-schools"}) for wrong in WRONG_ANSWERS),
        *(("strong_consistency", *wrong, {"theorem-2-repaired"}) for wrong in WRONG_ANSWERS),
        ("omega", lambda pairs, _: pairs[1:], "it lacks", {"theorem-2-repaired", "two-schools"}),
        ("omega", lambda pairs, _: pairs + pairs[:1], "too many", {"theorem-2-repaired", "two-schools"}),
        (
            "deferred_acceptance",
            lambda matching, _: dict.fromkeys(matching),
            "no school instead of",
            {"theorem-1", "theorem-2-repaired", "two-schools"},
        ),
    ],
)
def test_a_function_that_errs_above_64_students_leaves_unknown_just_the_claims_that_rest_on_it(
    monkeypatch, function, spoil, error, claims
):
    def wrong(given, *others, real=getattr(lda, function)):  # noqa: B008
        found = real(given, *others)
        return spoil(found, given) if len(given.students) > 64 else found

    monkeypatch.setattr(lda, function, wrong)
    monkeypatch.setattr(shrink, "_WORK", 2_000)
    judged = [claim for claim in TRUE_CLAIMS if claim.id != "identical-tiers"]
    findings = large_markets.search_large_markets(judged, 0, Context(LDA))
    assert {f.claim.id: f.verdict for f in findings} == {
        claim.id: "unknown" if claim.id in claims else "holds" for claim in judged
    }
    (note,) = {reason_text(reason) for finding in findings for reason in finding.reasons}
    assert note.startswith(f"lda.{function} disagrees with its definition: ")
    assert error in note


def test_the_market_in_a_note_is_shrunk_and_does_not_flood_the_terminal(cli, monkeypatch):
    monkeypatch.setattr(
        lda, "omega", lambda m, matching, real=lda.omega: real(m, matching)[len(m.students) > 64 :]
    )
    printed = cli("verify", "--quick", "--jobs", 1, "--claim", "identical-tiers", code=3).stdout
    (line,) = (line for line in printed.splitlines() if line.startswith("Unknown for"))
    assert "on the 65×1 market" in line
    assert line.endswith("(--json has the rest).")
    assert len(line) < 1_200


def test_the_fuzzer_checks_the_functions_too_under_odd_names(monkeypatch):
    def forgets_shared_ids(market, matching, real=lda.omega):
        return [(student, school) for student, school in real(market, matching) if student != school]

    monkeypatch.setattr(lda, "omega", forgets_shared_ids)
    (finding,) = fuzz(Fuzzing(examples=8), [CLAIMS["two-schools"]], Context(LDA))
    assert re.match(
        r"lda\.omega .* it lacks (\d+) with \1, on the 1×1 market", reason_text(finding.coverage[0].reason)
    )


def test_a_replay_does_not_take_a_premise_from_a_wrong_test(monkeypatch):
    market = EXAMPLES["displaced"]
    monkeypatch.setattr(
        consistency_checks._ContestedTiers, "strong_test", consistency_checks._ContestedTiers.paper_test
    )
    case = Case(Profile(market, {}, {"y": ["b", "d"]}))
    with pytest.raises(OutOfBudget, match=r"strong_consistency .* wrongly says yes"):
        replay(Counterexample(CLAIMS["theorem-2-repaired"], "lda", market, (case,)), LDA, Budget())


def test_claims_with_rivals_are_not_judged_on_large_markets(quick):
    assert [part["engine"] for part in quick("theorem-2", code=0)["engines"]] == ["readable", "fuzz"]


def hangs_above(students):
    def policy(market, known, sequence):
        while len(market.students) > students:
            pass
        return lazy_deferred_acceptance(market, known, sequence)

    return policy


def test_a_run_that_is_cut_off_on_a_large_market_only_narrows_the_scope(monkeypatch):
    monkeypatch.setattr(large_markets, "RUN_SECONDS", 0.05)
    part, subject = on_large_markets(hangs_above(12))
    assert (part.verdict, part.counts.markets) == ("holds", 8)
    assert check_market(EXAMPLES["opposed"], [CLAIMS["theorem-1"]], Context(subject))[0].verdict == "holds"
    assert scope_text(part.scope).endswith(
        "up to 12×6, one truth each, seed 0; a run at 70×12 was cut off after 0.05 s"
    )


def test_a_hang_on_the_first_size_is_unknown(monkeypatch):
    monkeypatch.setattr(watchdog, "TIME_LIMIT", 0.05)
    part, _ = on_large_markets(hangs_above(0))
    assert part.verdict == "unknown"
    assert "did not end" in reason_text(part.reason)


@pytest.mark.parametrize(("power", "reached", "left_out"), [(2, "70×12", "200×48"), (3, "12×6", "70×12")])
def test_off_the_main_thread_a_slow_policy_is_stopped_by_the_forecast(monkeypatch, power, reached, left_out):
    clock = [0.0]

    def slow(market, known, sequence):
        clock[0] += len(market.students) ** power / 10_000
        return lazy_deferred_acceptance(market, known, sequence)

    monkeypatch.setattr(large_markets, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(large_markets, "SIZE_SECONDS", 15)
    with ThreadPoolExecutor(1) as thread:
        part, _ = thread.submit(on_large_markets, slow).result()
    assert part.verdict == "holds"
    assert scope_text(part.scope).endswith(
        f"{reached}, one truth each, seed 0; the policy would be too slow at {left_out}"
    )
