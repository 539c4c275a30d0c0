"""What `Market`, `Tiers`, `Knowledge`, `RankedSet` and the harness do, as formulas.

The code of these classes is not translated. Each operation has a *contract* instead: what it requires of
its caller, which becomes a check, and what it returns or changes. For example, `self.held[c].add(s)`
requires that c lists s and has interviewed s, and makes the cell (c, s) of the field "self.held" true.

A *table* is an attribute of the mechanism that has a value for each agent of one side. A table of ranked
sets, such as `self.held`, takes up to three fields of the state:

    "self.held"            for an agent and one of the other side: whether the latter is in the former's set
    "self.held.outside"    for an agent: whether None is in its set
    "self.held.size"       for an agent: the size of its set, if sets only change one member at a time

An operation that is not listed here is outside the subset. `lda prove` tests the real classes against these
contracts, with state machines.
"""

from collections.abc import Sequence

import z3
from z3 import And, If, Implies, Not, Or

from verify.translator.paths import Path
from verify.translator.refusals import Instead, Unsupported
from verify.translator.values import (
    Collection,
    Entry,
    Field,
    Ref,
    SymbolicList,
    SymbolicStep,
    UntrackedNumber,
    Value,
    describe,
    is_number,
    is_ref,
)
from verify.translator.vocabulary import (
    BOOL,
    FALSE,
    INT,
    TRUE,
    Formula,
    School,
    Side,
    Student,
    Term,
    capacity,
    exists,
    for_all,
    has_sort,
    position,
    schools,
    students,
)

_SIDES = {"students": students, "schools": schools}
_s, _c = z3.Const("s", Student), z3.Const("c", School)

GHOST_STATE = {
    "started": Field.of(FALSE, _s),
    "interviewed": Field.of(FALSE, _s, _c),
    "applied": Field.of(FALSE, _s, _c),
    "applied_twice": Field.of(FALSE),
}
"""The initial values of the fields that record a run's history, which the mechanism does not keep itself.

They say whom the loop over the sequence has reached, which pairs have interviewed, which have applied, and
whether any pair has applied twice.
"""


def expect(path: Path, value: Value, sort: z3.SortRef) -> Term:
    """Return `value`, which the code uses as a number, a student or a school. None ends the path.

    A student in the place of a school is refused, and is not simply unequal: the two may share a name.
    """
    if value is None:
        path.fail("None is not used as a name or a number")
    if isinstance(value, UntrackedNumber):
        raise value.refusal()
    if not has_sort(value, sort):
        raise Unsupported(
            f"{describe(value)} in the place of {describe(path.fresh(sort))}", Instead.EXPRESSIONS
        )
    return value


def untracked_among(path: Path, *operands: Value) -> UntrackedNumber | None:
    """Require that the operands of some arithmetic are numbers, and return one that is untracked, if any."""
    for operand in operands:
        if not isinstance(operand, UntrackedNumber):
            expect(path, operand, INT)
    return next((operand for operand in operands if isinstance(operand, UntrackedNumber)), None)


def _expect_option(path: Path, value: Value, side: Side) -> Term:
    """Return `value`, which the code uses as an option of an agent of `side`, so that it may be None."""
    return None if value is None else expect(path, value, side.other_sort)


def _has_interviewed(path: Path, side: Side, agent: Term, option: Term) -> Formula:
    """Whether the agent has interviewed the option. The outside option needs no interview."""
    if option is None:
        return TRUE
    pair = (agent, option) if side is students else (option, agent)
    return path.read("interviewed", *pair)


def get_attribute(thing: Value, name: str) -> Value:
    """Evaluate `thing.name`."""
    match thing, name:
        case Ref("market"), "students" | "schools":
            return Ref("mapping", _SIDES[name], name="tiers")
        case Ref("market"), "capacities":
            return Ref("mapping", schools, name="capacity")
        case Ref("knowledge"), "students" | "schools":
            return Ref("mapping", _SIDES[name], name="known order")
        case Ref("tiers", side, agent), "level" | "groups":
            return Ref(name, side, agent)
    raise Unsupported(f"`.{name}` of {describe(thing)}", Instead.OPERATIONS)


def get_item(path: Path, thing: Value, key: Value) -> Value:
    """Evaluate `thing[key]`."""
    match thing:
        case Ref("mapping", side, name="tiers" | "known order" as kind):
            return Ref(kind, side, expect(path, key, side.own_sort))
        case Ref("mapping", name="capacity"):
            return capacity(expect(path, key, School))
        case Ref("mapping", side, name=name) if f"{name}.outside" in path.state:  # A table of ranked sets.
            return Ref("ranked set", side, expect(path, key, side.own_sort), name)
        case Ref("mapping", side, name=name):
            return path.read(name, expect(path, key, side.own_sort))
        case Ref("level", side, agent):
            path.require("an option whose level is asked for is listed", contains(path, thing, key))
            return side.tier(agent, key)
        case Ref("groups", side, agent):
            index, last, x = expect(path, key, INT), side.tier(agent, None), path.fresh(side.other_sort)
            path.require("a tier that is taken exists", And(index >= 0, index <= last))
            return SymbolicList(x, ((side.tier(agent, x) == index, x),), last == index)
    raise Unsupported(f"indexing {describe(thing)}", Instead.OPERATIONS)


def set_item(path: Path, thing: Value, key: Value, value: Value) -> None:
    """Execute `thing[key] = value`, for a table of numbers or truth values, or a dictionary."""
    match thing:
        case Ref("mapping", side, name=name) if (
            name.startswith("self.") and f"{name}.outside" not in path.state
        ):
            return path.write(name, (expect(path, key, side.own_sort),), value)
        case Collection(is_list=False):
            return path.add_entries(thing, [Entry((), TRUE, (expect(path, key, Student), value))])
    raise Unsupported(f"storing in {describe(thing)}", Instead.STATE)


def contains(path: Path, thing: Value, value: Value) -> Formula:
    """Evaluate `value in thing`."""
    match thing:
        case Ref("tiers" | "level", side, agent):
            return side.lists(agent, _expect_option(path, value, side))
        case Ref("known order", side, agent):
            return _has_interviewed(path, side, agent, _expect_option(path, value, side))
        case Ref("ranked set", side, agent, name):
            option = _expect_option(path, value, side)
            return path.read(f"{name}.outside", agent) if option is None else path.read(name, agent, option)
        case SymbolicList() | Collection(is_list=True) if value is None:
            return iterate(path, thing).has_none
    raise Unsupported(f"`in` with {describe(thing)}", Instead.OPERATIONS)


def iterate(path: Path, thing: Value) -> SymbolicList:
    """Return the items that a loop over `thing` visits."""
    match thing:
        case SymbolicList():
            return thing
        case Collection(is_list=True):
            return _as_list(path, path.read_entries(thing))
        case Ref("mapping", side):
            x = path.fresh(side.own_sort)
            return SymbolicList(x, ((TRUE, x),))
        case Ref("items", side, name=name):
            x = path.fresh(side.own_sort)
            return SymbolicList(x, ((TRUE, (x, get_item(path, Ref("mapping", side, name=name), x))),))
        case Ref("ranked set" | "level", side):
            x = path.fresh(side.other_sort)
            return SymbolicList(x, ((contains(path, thing, x), x),), contains(path, thing, None))
    raise Unsupported(f"a loop over {describe(thing)}", Instead.OPERATIONS)


def _as_list(path: Path, entries: Sequence[Entry]) -> SymbolicList:
    """Return the list of these entries, no two of which come from the same turn of a loop."""
    x = next((entry.variables[0] for entry in entries if entry.variables), path.fresh(School))
    for variables, _, item in entries:
        # Each item belongs to an agent of the one loop, except None, which belongs to no agent.
        if [variable.eq(x) for variable in variables] != ([] if item is None else [True]):
            raise Unsupported("a list whose items are not made by one loop over agents", Instead.LISTS)
    cases = tuple((entry.condition, entry.value) for entry in entries if entry.variables)
    has_none = Or(FALSE, *(entry.condition for entry in entries if not entry.variables))
    return SymbolicList(x, cases, has_none, is_list=True)


def is_list_or_set(value: Value) -> bool:
    """Whether `value` is a tier, a list or a ranked set, so that it is true exactly if it has a member."""
    is_list = isinstance(value, Collection) and value.is_list
    return is_list or isinstance(value, SymbolicList) or is_ref(value, "ranked set")


def to_bool(path: Path, value: Value) -> Formula:
    """Evaluate `bool(value)`. An agent is always true, because no name is the empty string."""
    if value is None:
        return FALSE
    if is_number(value):
        return expect(path, value, INT) != 0
    if z3.is_expr(value):
        return value if has_sort(value, BOOL) else TRUE
    if is_list_or_set(value):
        items = iterate(path, value)
        return Or(items.has_none, *(exists(items.variable, condition) for condition, _ in items.cases))
    raise Unsupported(f"the truth of {describe(value)}", Instead.EXPRESSIONS)


def call_function(path: Path, function: Value, arguments: list[Value]) -> Value:
    """Evaluate `function(*arguments)` for a builtin or an imported class."""
    match function, arguments:
        case Ref("len"), [Ref("groups", side, agent)]:
            return side.tier(agent, None) + 1
        case Ref("len"), [Ref("ranked set", _, agent, name)]:
            return path.read(f"{name}.size", agent)
        case Ref("len"), [SymbolicList() | Collection() | Ref("mapping" | "sequence") as sized]:
            return UntrackedNumber(f"`len` of {describe(sized)}")
        case Ref("list" | "dict" as kind), []:
            return path.new_collection(is_list=kind == "list")
        case Ref("min" | "max" as which), [first, second]:
            if untracked := untracked_among(path, first, second):
                return untracked
            return If(first <= second if which == "min" else first >= second, first, second)
        case Ref("RankedSet"), [Ref("known order", side, agent)]:
            return Ref("new set", side, agent)
        case Ref("Step"), [str(kind), student, *school] if len(school) <= 1 and kind.isidentifier():
            student = expect(path, student, Student)
            return SymbolicStep(kind, student, *(_expect_option(path, c, students) for c in school))
    name = f"`{function.kind}`" if isinstance(function, Ref) else describe(function)
    raise Unsupported(f"calling {name} with {_describe_all(arguments)}", Instead.OPERATIONS)


def _describe_all(arguments: list[Value]) -> str:
    return " and ".join(map(describe, arguments)) or "no argument"


def call_method(path: Path, thing: Value, name: str, arguments: list[Value]) -> Value:
    """Evaluate `thing.name(*arguments)`."""
    match thing, name, arguments:
        case Ref("mapping", side, name=mapping), "items", []:
            return Ref("items", side, name=mapping)
        case Ref("level"), "get", [option, *default] if len(default) <= 1:
            listed = path.branch(contains(path, thing, option))
            return get_item(path, thing, option) if listed else next(iter(default), None)
        case Ref("knowledge"), "interviewed", [student, school]:
            return path.read("interviewed", expect(path, student, Student), expect(path, school, School))
        case Ref("known order", side, agent), "prefers", [first, second]:
            both_interviewed = And(contains(path, thing, first), contains(path, thing, second))
            can_compare = Or(side.tier(agent, first) < side.tier(agent, second), both_interviewed)
            return And(side.lists(agent, first), can_compare, side.prefers(agent, first, second))
        case Ref("ranked set"), "add", [option]:
            _require_rankable(path, thing, option)
            return _set_membership(path, thing, option, member=True)
        case Ref("ranked set"), "discard", [option]:
            return _set_membership(path, thing, option, member=False)
        case Ref("ranked set"), "best" | "worst", []:
            return _extreme(path, thing, name)
        case Ref("ranked set"), "pop_best" | "pop_worst", []:
            popped = _extreme(path, thing, name.removeprefix("pop_"))
            _set_membership(path, thing, popped, member=False)
            return popped
        case Ref("ranked set"), "drop_below", [option]:
            return _drop_below(path, thing, option)
        case Collection(is_list=True), "append", [item]:
            if path.entries[thing]:  # So no list has two items for one agent, or None twice.
                raise Unsupported(
                    "appending to a list that this turn or other code has added to", Instead.LISTS
                )
            return path.add_entries(thing, [Entry((), TRUE, item)])
        case Ref("dict"), "fromkeys", [Ref("mapping", side)] | [Ref("mapping", side), None] if (
            side is students
        ):
            return path.new_collection(is_list=False)  # To the harness, None is as good as no entry.
    raise Unsupported(f"`.{name}` of {describe(thing)} with {_describe_all(arguments)}", Instead.OPERATIONS)


def add_set_table(path: Path, name: str, side: Side) -> None:
    """Add the table `name` to the state, with an empty ranked set for each agent of the side."""
    agent = path.fresh(side.own_sort)
    path.set_field(name, Field.of(FALSE, agent, path.fresh(side.other_sort)))
    path.set_field(f"{name}.outside", Field.of(FALSE, agent))
    path.set_field(f"{name}.size", Field.of(z3.IntVal(0), agent))


def _stop_tracking_size(path: Path, name: str) -> None:
    count = UntrackedNumber(f"`len` of `{name}`, which changes by many members at once,")
    path.shared.untracked[f"{name}.size"] = count


def _require_rankable(path: Path, ranked: Ref, value: Value) -> None:
    """Record the check that the owner of a ranked set knows where `value` belongs in it."""
    side, agent, option = ranked.side, ranked.agent, _expect_option(path, value, ranked.side)
    known = And(side.lists(agent, option), _has_interviewed(path, side, agent, option))
    path.require("an option that is ranked is listed and was interviewed", known)


def _set_membership(path: Path, ranked: Ref, option: Value, *, member: bool) -> None:
    """Add the option to a ranked set, or remove it, and keep the set's size up to date."""
    agent, name, was = ranked.agent, ranked.name, contains(path, ranked, option)
    if path.in_parallel_loop:
        _stop_tracking_size(path, name)
    if f"{name}.size" not in path.shared.untracked:
        size = path.read(f"{name}.size", agent)
        path.write(f"{name}.size", (agent,), If(was, size, size + 1) if member else If(was, size - 1, size))
    if option is None:
        path.write(f"{name}.outside", (agent,), z3.BoolVal(member))
    else:
        path.write(name, (agent, option), z3.BoolVal(member))


def _extreme(path: Path, ranked: Ref, which: str) -> Term:
    """Return the "best" or the "worst" member of a ranked set, branching on whether that is None.

    A finite set that is not empty has exactly one such member.
    """
    side, agent, x = ranked.side, ranked.agent, path.fresh(ranked.side.other_sort)
    path.require(f"a set whose {which} member is asked for is not empty", to_bool(path, ranked))

    def is_extreme(option: Term) -> Formula:
        def unbeaten_by(other: Term) -> Formula:
            better, worse = (other, option) if which == "best" else (option, other)
            beaten = side.prefers(agent, better, worse)
            return Not(And(contains(path, ranked, other), beaten))

        return And(contains(path, ranked, option), for_all(x, unbeaten_by(x)), unbeaten_by(None))

    return None if path.branch(is_extreme(None)) else path.choose(side.other_sort, which, is_extreme)


def _drop_below(path: Path, ranked: Ref, option: Value) -> SymbolicList:
    """Remove from a ranked set all members that are worse than the option, and return them."""
    side, agent, name, x = ranked.side, ranked.agent, ranked.name, path.fresh(ranked.side.other_sort)
    _require_rankable(path, ranked, option)
    _stop_tracking_size(path, name)
    has, has_outside = contains(path, ranked, x), contains(path, ranked, None)
    worse, outside_worse = side.prefers(agent, option, x), side.prefers(agent, option, None)
    path.write(name, (agent, x), And(has, Not(worse)), each=x)
    if not z3.is_false(has_outside):
        path.write(f"{name}.outside", (agent,), And(has_outside, Not(outside_worse)))
    return SymbolicList(x, ((And(has, worse), x),), And(has_outside, outside_worse), is_list=True)


def next_in_sequence(path: Path) -> Term:
    """Advance the loop over the sequence: return the next student, or None on the path where none is left.

    The sequence has each student once, so the next one is the earliest who has not started.
    """
    x = path.fresh(Student)

    def waiting(student: Term) -> Formula:
        return Not(path.read("started", student))

    def is_next(student: Term) -> Formula:
        return And(waiting(student), for_all(x, Implies(waiting(x), position(student) <= position(x))))

    if not path.branch(exists(x, waiting(x))):
        return None
    student = path.choose(Student, "next", is_next)
    path.write("started", (student,), TRUE)
    return student


def execute_yield(path: Path, request: Value) -> None:
    """Execute `yield request`: hold the interviews that it asks for, or record the `Step` that it is."""
    if path.in_parallel_loop and not isinstance(request, tuple):
        raise Unsupported(f"yielding {describe(request)} in a loop over agents", Instead.TURNS)
    path.yields += (request if isinstance(request, SymbolicStep) else None,)
    match request:
        case SymbolicStep("apply", student, school):
            pair = student, expect(path, school, School)
            path.write("applied_twice", (), Or(path.read("applied_twice"), path.read("applied", *pair)))
            path.write("applied", pair, TRUE)
        case SymbolicStep():
            pass
        case (_, _):
            _hold_interviews(path, TRUE, request, None)
        case SymbolicList(is_list=True) | Collection(is_list=True):
            items = iterate(path, request)
            path.require("None is not asked for as an interview", Not(items.has_none))
            for condition, pair in items.cases:
                _hold_interviews(path, condition, pair, items.variable)
        case _:
            raise Unsupported(f"yielding {describe(request)}", Instead.YIELDS)


def _hold_interviews(path: Path, condition: Formula, pair: Value, each: Term) -> None:
    """Hold the interview of `pair` if `condition` holds: once, or for every value of the constant `each`."""
    is_pair = isinstance(pair, tuple) and len(pair) == 2
    if not (is_pair and has_sort(pair[0], Student) and has_sort(pair[1], School)):
        raise Unsupported("asking for an interview that is not a student and a school", Instead.YIELDS)
    if each is not None and not any(each.eq(agent) for agent in pair):
        raise Unsupported("a list of interviews that may have one pair several times", Instead.YIELDS)
    held = path.read("interviewed", *pair)
    new = Not(And(condition, held))
    path.require("no pair is interviewed twice", new if each is None else for_all(each, new))
    path.write("interviewed", pair, Or(held, condition), each=each)
