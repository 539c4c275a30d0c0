# ruff: noqa: E501  (An edit is easier to read on one line.)
"""The translator as a whole: what it accepts must repeat the code's runs, and the rest must be refused."""

import pytest

from enumerate.relabelling import renamed
from lda import strong_consistency
from lda.mechanism import Mechanism
from tests.helpers import edited, line_of, random_cases
from verify.claims import premises
from verify.proof.all_sizes import conformance
from verify.proof.all_sizes.conformance import compare_runs
from verify.proof.mechanism_file import MechanismFile
from verify.translator.refusals import Unsupported, Untranslatable
from verify.wording import reason_text

SHIPPED = MechanismFile.read()
EMPTY_SIDES = [*random_cases(2, 0, 1), *random_cases(0, 2, 1), *random_cases(0, 0, 1)]
CASES = [
    renamed(*case, seed)
    for seed, case in enumerate([*random_cases(3, 3, 70), *random_cases(5, 2, 35), *EMPTY_SIDES])
]
HOLD = "self.held[school].add(student)"
STRIKE = "self.shortlist[student].discard(school)"
TAKE = "self.tiers_taken[student] += 1"
START = 'yield Step("start", newcomer)'
LISTED = (
    "return [(student, school) for school in tier if school is not None and self.in_tiers(student, school)]"
)
BODY, IN_FOR, IN_PLAY = "\n        ", "\n            ", "\n            "


def test_the_translation_repeats_the_runs_of_the_code_by_every_step_that_can_be_taken():
    compared = compare_runs(SHIPPED, CASES)
    assert compared.divergence is None
    assert compared.runs == len(CASES)
    never = {step.name for step in SHIPPED.program.transitions} - set(compared.taken)
    assert never == {"apply+reject"}  # A school that rejects is full, so it strikes.


SUPPORTED_EDITS = {
    "the best is rejected": [("pop_worst", "pop_best")],
    "the worst school is chosen": [(".best()", ".worst()")],
    "a crash": [(".level[worst]", ".level[self.reject(school)]")],
    "no end": [(STRIKE, "continue")],
    "a repeated interview": [(TAKE, "self.tiers_taken[student] += 0 if self.shortlist[student] else 0")],
    "nothing returned": [("return {student: school", "_ = {student: school")],
    "a counter, min and max": [
        ("self.known = known", f"self.known = known{BODY}self.count = 0"),
        (HOLD, f"{HOLD}{BODY}self.count += 1"),
        ("> self.market.capacities[school]", "> max(1, min(self.market.capacities[school], 4 - self.count))"),
    ],
    "a counter in a local": [
        ("for newcomer in sequence:", f"served = -1{BODY}for newcomer in sequence:"),
        (START, f"served += 1{IN_PLAY}if served == 1:{IN_PLAY}    continue{IN_PLAY}{START}"),
    ],
    "a table of truth values": [
        ("self.known = known", f"self.known = known{BODY}self.seen = {{c: False for c in market.schools}}"),
        (HOLD, f"{HOLD}{BODY}self.seen[school] = not self.seen[school]"),
        ("if len(held) !=", "if self.seen[school] and len(held) > 1 or len(held) !="),
    ],
    "break and a second loop over the sequence": [
        (START, f"{START}{IN_PLAY}if self.in_last(newcomer):{IN_PLAY}    break"),
        ("return {student: school", f"for late in sequence:{IN_FOR}yield Step('late', late){BODY}return {{student: school"),
        ("    def in_tiers", "    def in_last(self, s):\n        return len(self.market.students[s].groups) == 1\n\n    def in_tiers"),
    ],
    "a loop over a whole side": [
        ("self.candidates[school].drop_below(worst):", "self.market.students:"),
        (STRIKE, f"if self.known.schools[school].prefers(worst, student): {STRIKE}"),
    ],
    "the outside option in a loop and in a set": [
        (HOLD, f"{HOLD}{BODY}self.candidates[school].add(None)"),
        (STRIKE, f"if student and student in self.known.schools[school]: {STRIKE}"),
    ],
    "a loop in a loop": [
        (STRIKE, f"for other in self.market.schools:{IN_FOR}    if other == school: self.shortlist[student].discard(other)"),
    ],
    "yield from, and one pair": [
        ("self.apply(student, school)", "yield from self.apply(student, school)"),
        (HOLD, f"{HOLD}{BODY}for_all = self.known.interviewed(student, school){BODY}if not for_all: yield student, school"),
    ],
    "a set held in a local across a loop": [
        ("while not self.shortlist[student]:", "own = self.shortlist[student]\n                while not own:"),
    ],
    "a constant and an assertion": [
        ("class Mechanism", "MOST = 1\n\n\nclass Mechanism"),
        (HOLD, f"{HOLD}{BODY}assert len(self.held[school]) <= MOST + 1"),
    ],
    "candidates returned": [("in self.held.items() for student in held}", "in self.held.items() for student in held if student in self.candidates[school] and self.tiers_taken[student] < 2}")],
    "len against 0, a default, and raise": [
        ("while not self.shortlist[student]:", "while len(self.shortlist[student]) == 0:"),
        ("yield interviews", "if len(interviews) > 0: yield interviews"),
        ("class Mechanism", "NOBODY: int = -1\n\n\nclass Mechanism"),
        (".level.get(student)", ".level.get(student, NOBODY)"),
        ("level is not None and", "level != NOBODY and"),
        (HOLD, f"{HOLD}{BODY}if len(self.held[school]) > 2: raise ValueError(f'{{school}} is crowded')"),
    ],
    "a list that is filled under another name": [(LISTED, BODY.join(["found = []", "same = found", "for c in tier:", "    if c is None: continue", "    if self.in_tiers(student, c): same.append((student, c))", "return found"]))],
    "counts that nothing relies on": [
        ("self.known = known", f"self.known = known{BODY}self.size = len(market.students){BODY}self.met = dict.fromkeys(market.students, 0)"),
        ("self.candidates[school].add(student)", "self.candidates[school].add(student); self.met[student] += 1; self.size = max(self.size, len(shortlist))"),
    ],
    "yield from a list": [("yield interviews", "yield from interviews")],
    "a result that starts with everyone unmatched": [
        ("return {student: school for school, held in self.held.items() for student in held}", BODY.join(["result = dict.fromkeys(self.market.students)", "for s in self.market.students:", "    for c in self.market.schools:", "        if s in self.held[c]: result[s] = c", "return result"])),
    ],
    "a fault in the turn of the outside option, without students": [
        ("for newcomer in", BODY.join(["for c in self.market.schools:", "    for s in self.market.schools[c].level:", "        if s is None: assert [t for t in self.market.students]", "for newcomer in"])),
    ],
    "a result that starts with None for everyone": [
        ("return {student: school for school, held in self.held.items() for student in held}", BODY.join(["result = {s: None for s in self.market.students}", "for c, held in self.held.items():", "    for s in held: result[s] = c", "return result"])),
    ],
    "a fault without schools": [(START, f"{START}; assert [c for c in self.market.schools]")],
    "a comprehension's name that is a global elsewhere": [
        ("class Mechanism", "c = 1\n\n\nclass Mechanism"),
        (TAKE, "self.tiers_taken[student] += c if [c for c in self.market.students] else 0"),
    ],
    "an empty list": [("return [(student, school) for", f"if not [c for c in tier if c is not None]: return []{BODY}return [(student, school) for")],
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("name", SUPPORTED_EDITS)
def test_other_code_is_translated_faithfully_whether_or_not_it_is_right(name):
    compared = compare_runs(edited(*SUPPORTED_EDITS[name]), CASES)
    assert compared.divergence is None
    assert compared.runs == len(CASES)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (HOLD, "print(student)", "`print`"),
        (HOLD, "self.held[school].append(student)", "`.append`"),
        (HOLD, f"if student < school: {HOLD}", "a student in the place of a number"),
        (HOLD, f"if student != school: {HOLD}", "a school in the place of a student"),
        (HOLD, f"if student != 'ann': {HOLD}", "a string in the place of a student"),
        (HOLD, "self.held[student].add(school)", "a student in the place of a school"),
        (HOLD, f"if len(self.market.students) < 5000: {HOLD}", "`len` of the mapping"),
        (HOLD, f"if self.tiers_taken[student] % 64: {HOLD}", "arithmetic"),
        (HOLD, f"if len(self.candidates[school]) < 50: {HOLD}", "`len` of `self.candidates`"),
        (HOLD, f"while student: {HOLD}", "`while`"),
        (HOLD, "self.apply(student, school)  # again", "from itself"),
        (HOLD, "self.last = student", "storing a student"),
        (HOLD, "self.known = self.market", "setting `self.known` again"),
        (HOLD, "self.known.record(student, school, (0, 0))", "`.record`"),
        (HOLD, "assert self.held[school].add(student) is None", "assertion that changes"),
        (HOLD, "[self.held[c].add(student) for c in self.market.schools]", "comprehension that changes"),
        (HOLD, "global Step", "`global Step`"),
        (HOLD, "unused = lambda: 1", "`lambda: 1`"),
        (HOLD, "if False: del self.held", "`del self.held`"),
        (HOLD, "self.fill_shortlist(student, interviews=[])", "keyword"),
        (HOLD, "len = len(self.held[school])", "`len`, which may be unset"),
        ("held.worst()", "held[-1]", "indexing"),
        (STRIKE, "break  # at once", "`break`"),
        (STRIKE, "return student  # at once", "`return`"),
        (STRIKE, "worst = worst if student is None else student", None),
        ("for student in self.candidates[school].drop_below(worst):", "for student in held: held.discard(student)\n        if False:", "depend on each other"),
        ("dict.fromkeys(market.students, 0)", "self.other = dict.fromkeys(market.students, 0)", "form of statement"),
        ("dict.fromkeys(market.students, 0)", "{s: 0 for s in market.students if s}", "storing a dictionary"),
        ("for newcomer in sequence:", "for newcomer in sorted(sequence):", "`sorted`"),
        ("from lda.ranked import RankedSet", "from bisect import insort as RankedSet", "`from bisect import"),
        ("from lda.ranked import RankedSet", "import os", "`import os`"),
        ("class Mechanism:", "RankedSet.add = Step\nclass Mechanism:", "top level"),
        ("class Mechanism:", "class Mechanism(Market):", "base class"),
        ("    def apply(", "    def __getattr__(", "special name"),
        ("def apply(self, student: str", "def apply(self, student: exit()", "annotation"),
        ("school: str) -> None:", "school: str = '') -> None:", "not a plain one"),
        ("def apply(self, student: str", "def apply(self, student: [0 for RankedSet.add in [Step]]", "annotation"),
        (START, 'yield Step("a\\n(assert false)", newcomer)', "calling `Step`"),
        ("return Mechanism(market, known).play(sequence)", "kept = Mechanism(market, known).play(sequence)", "generator"),
        ("class Mechanism:", "SEEN = []\nclass Mechanism:", "not a constant"),
        (HOLD, "hled[school].add(student)", "`hled` is not defined"),
        (HOLD, "self.hled[school].add(student)", "no attribute `hled`"),
        ("self.apply(student, school)", "self.apply(student)", "3 parameters, and is given 2"),
        ("student: Option = newcomer\n            while student is not None:", "while student is not None:", "may be unset"),
        ("class Mechanism:", "class __builtins__: pass\nclass Mechanism:", "special name __builtins__"),
        ("def apply(self, student", "def apply(self, __unused, student", "special name __unused"),
        ("from lda.ranked import RankedSet", "from lda.ranked import RankedSet, __name__", "special name"),
        ("from lda.ranked import RankedSet", "from .lda.ranked import RankedSet", "`from .lda"),
        ("class Mechanism:", "class Mechanism(metaclass=Step):", "keyword"),
        (HOLD, "assert len(self.held[school]) > 0j", "the constant `0j`"),
        (HOLD, "assert len(self.held[school]) > 0.0", "the constant `0.0`"),
        (HOLD, "if False: b''", "the constant"),
        (HOLD, "len: int; len(self.held[school])", "`len`, which may be unset"),
        (HOLD, "_ = {[]: c for c in self.market.schools}", "keys are not students"),
        (HOLD, "_ = {student: school}", "entries written out"),
        (HOLD, "self.late = []", "storing a list"),
        (START, "for c in self.market.schools: yield Step('look', newcomer, c)", "yielding a Step in a loop"),
        (START, "for c in self.market.schools: yield []", "yielding a list in a loop"),
        (START, "for s in self.market.students: yield from [(newcomer, c) for c in self.market.schools]", "depend on each other"),
        ("yield interviews", "if len(interviews) > 3: yield interviews", "relying on `len` of a list"),
        ("yield interviews", "if len(interviews) + 1: yield interviews", "relying on `len` of a list"),
        ("yield interviews", "same = []; also = same; [also.append(p) for p in interviews]", "comprehension that changes"),
        (START, "; ".join([START] * 11), "yields more than"),
    ],
)  # fmt: skip
def test_code_outside_the_subset_is_refused_with_its_line(old, new, cause):
    file = edited((old, new))
    with pytest.raises(Unsupported, match=cause and cause.replace(".", r"\.")) as refusal:
        _ = file.program
    assert refusal.value.instead or isinstance(refusal.value, Untranslatable)
    line = line_of(file, new)
    assert refusal.value.line == line or (cause in (None, "yields more than") and line <= refusal.value.line)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["for c in tier:", "    if c: found.append((student, c)); found.append((student, c))"], "has added to"),
        (["for c in tier:", "    if c: found.append((student, c))"] * 2, "has added to"),
        (["for c in tier:", "    if c and not found: found.append((student, c))"], "reads the list that it adds to"),
        (["found.append(None)", "found.append(None)"], "has added to"),
        (["found = [c for c in tier]", "found.append(None)"], "has added to"),
        (["n = " + " + ".join(["1"] * 1_200)], "nested this deeply"),
        (["n = 0x" + "f" * 4_000], r"2\*\*40"),
        (["for c in tier:", "    for d in tier:", "        if c and d: found.append((student, c))"], "not made by one loop"),
        (["n = 0", "for c in tier: n += 1", "if n == 7: return found"], "relying on `n`"),
        (["n = 0", "for c in tier: n += 1; n = n"], "`n`, which may be unset"),
        (["for c in self.market.schools: self.tiers_taken[student] += 1"], "relying on `self.tiers_taken`"),
    ],
)  # fmt: skip
def test_a_loop_whose_outcome_has_no_formula_is_refused_where_that_matters(lines, cause):
    with pytest.raises(Unsupported, match=cause):
        _ = edited((LISTED, BODY.join(["found = []", *lines, "return found"]))).program


@pytest.mark.parametrize(
    ("method", "changed", "what"),
    [
        ("apply", lambda self, student, school: self.held[school].insert(0, student), "differ"),
        (
            "in_tiers",
            lambda self, s, c: s in self.market.schools[c] and self.market.capacities[c] > 0,
            "differ",
        ),
        ("reject", lambda self, school: 1 / 0, "ends without a fault"),
    ],
)
def test_running_code_that_is_not_the_source_is_a_divergence(monkeypatch, method, changed, what):
    monkeypatch.setattr(Mechanism, method, changed)
    assert what in reason_text(compare_runs(SHIPPED, CASES).divergence)


@pytest.mark.parametrize("what", ["the interviews", "the matching"])
def test_what_happens_after_the_last_step_is_compared_too(monkeypatch, what):
    play = Mechanism.play

    def and_then(self, sequence):
        matching = yield from play(self, sequence)
        if what == "the matching":
            return {}
        yield [pair for pair in self.market.pairs() if not self.known.interviewed(*pair)]
        return matching

    monkeypatch.setattr(Mechanism, "play", and_then)
    assert f"differ in {what}" in reason_text(compare_runs(SHIPPED, CASES).divergence)


def test_the_papers_order_in_place_of_the_strong_one_is_a_divergence(monkeypatch):
    monkeypatch.setattr(
        premises, "strong_consistency", lambda m: strong_consistency(m) and premises.consistency(m)
    )
    assert "the premise of theorem-2-repaired" in reason_text(
        compare_runs(SHIPPED, conformance._examples()).divergence
    )


@pytest.mark.parametrize(
    ("function", "wrong", "message"),
    [
        ("omega", lambda *_: [], "not the proof's Ω"),
        ("deferred_acceptance", lambda t: dict.fromkeys(t.students), "not stable"),
    ],
)
def test_definitions_that_differ_from_the_code_are_a_divergence(monkeypatch, function, wrong, message):
    monkeypatch.setattr(conformance, function, wrong)
    assert message in reason_text(compare_runs(SHIPPED, CASES).divergence)
