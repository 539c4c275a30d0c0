"""What `Market`, `Tiers`, `Knowledge`, `RankedSet` and the harness promise, as formulas.

Whatever is not listed here is outside the subset. `verify.proof.all_sizes.containers` tests the real classes.
"""

import z3
from z3 import And, If, Implies, Not, Or

from verify.translator.paths import Path
from verify.translator.values import Field, Members, Ref, Report, Unsupported, Value, described, is_of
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
    every,
    position,
    schools,
    some,
    students,
)

_SIDES = {"students": students, "schools": schools}
_s, _c = z3.Const("s", Student), z3.Const("c", School)

HISTORY = {
    "started": Field.of(FALSE, _s),
    "interviewed": Field.of(FALSE, _s, _c),
    "applied": Field.of(FALSE, _s, _c),
    "applied_twice": Field.of(FALSE),
}
"""The part of the state that the mechanism does not keep itself, as it is at first."""


def expect(path: Path, value: Value, sort: z3.SortRef) -> Term:
    """`value`, where the code needs a number, a student or a school. The two sides may share names."""
    if value is None:
        path.fail("None is not used as a name or a number")
    if not is_of(value, sort):
        raise Unsupported(f"{described(value)} in the place of {described(path.fresh(sort))}")
    return value


def _option(path: Path, value: Value, side: Side) -> Term:
    return None if value is None else expect(path, value, side.other)


def _met(path: Path, side: Side, agent: Term, option: Term) -> Formula:
    if option is None:
        return TRUE
    return path.read("interviewed", *((agent, option) if side is students else (option, agent)))


def attribute(thing: Value, name: str) -> Value:
    """`thing.name`."""
    match thing, name:
        case Ref("market"), "students" | "schools":
            return Ref("mapping", _SIDES[name], name="tiers")
        case Ref("market"), "capacities":
            return Ref("mapping", schools, name="capacity")
        case Ref("knowledge"), "students" | "schools":
            return Ref("mapping", _SIDES[name], name="known order")
        case Ref("tiers", side, agent), "level" | "groups":
            return Ref(name, side, agent)
    raise Unsupported(f"`.{name}` of {described(thing)}")


def item(path: Path, thing: Value, key: Value) -> Value:
    """`thing[key]`."""
    match thing:
        case Ref("mapping", side, name="tiers" | "known order" as kind):
            return Ref(kind, side, expect(path, key, side.own))
        case Ref("mapping", name="capacity"):
            return capacity(expect(path, key, School))
        case Ref("mapping", side, name=name) if f"{name}.outside" in path.state:
            return Ref("ranked set", side, expect(path, key, side.own), name)
        case Ref("mapping", side, name=name):
            return path.read(name, expect(path, key, side.own))
        case Ref("level", side, agent):
            path.require("an option whose level is asked for is listed", contains(path, thing, key))
            return side.tier(agent, key)
        case Ref("groups", side, agent):
            index, last, x = expect(path, key, INT), side.tier(agent, None), path.fresh(side.other)
            path.require("a tier that is taken exists", And(index >= 0, index <= last))
            return Members(x, ((side.tier(agent, x) == index, x),), last == index)
    raise Unsupported(f"indexing {described(thing)}")


def set_item(path: Path, thing: Value, key: Value, value: Value) -> None:
    """`thing[key] = value`."""
    match thing:
        case Ref("mapping", side, name=name) if name in path.state and f"{name}.outside" not in path.state:
            return path.write(name, (expect(path, key, side.own),), value)
    raise Unsupported(f"storing in {described(thing)}")


def contains(path: Path, thing: Value, value: Value) -> Formula:
    """`value in thing`."""
    match thing:
        case Ref("tiers" | "level", side, agent):
            return side.lists(agent, _option(path, value, side))
        case Ref("known order", side, agent):
            return _met(path, side, agent, _option(path, value, side))
        case Ref("ranked set", side, agent, name):
            option = _option(path, value, side)
            return path.read(f"{name}.outside", agent) if option is None else path.read(name, agent, option)
        case Members(outside=outside) if value is None:
            return outside
    raise Unsupported(f"`in` with {described(thing)}")


def members(path: Path, thing: Value) -> Members:
    """What a loop over `thing` visits."""
    match thing:
        case Members():
            return thing
        case Ref("mapping", side):
            return Members(x := path.fresh(side.own), ((TRUE, x),))
        case Ref("items", side, name=name):
            x = path.fresh(side.own)
            return Members(x, ((TRUE, (x, item(path, Ref("mapping", side, name=name), x))),))
        case Ref("ranked set" | "level", side):
            x = path.fresh(side.other)
            return Members(x, ((contains(path, thing, x), x),), contains(path, thing, None))
    raise Unsupported(f"a loop over {described(thing)}")


def truth(path: Path, value: Value) -> Formula:
    """`bool(value)`. No name is empty."""
    if value is None:
        return FALSE
    if z3.is_expr(value):
        return value if is_of(value, BOOL) else value != 0 if is_of(value, INT) else TRUE
    if isinstance(value, Members) or (isinstance(value, Ref) and value.kind == "ranked set"):
        found = members(path, value)
        return Or(found.outside, *(some(found.variable, condition) for condition, _ in found.cases))
    raise Unsupported(f"the truth of {described(value)}")


def call(path: Path, function: Value, arguments: list[Value]) -> Value:
    """A call of something that the file does not define."""
    match function, arguments:
        case Ref("len"), [Ref("groups", side, agent)]:
            return side.tier(agent, None) + 1
        case Ref("len"), [Ref("ranked set", _, agent, name)]:
            if name in path.shared.uncounted:
                raise Unsupported(f"`len` of `{name}`, which changes by many members at once,")
            return path.read(f"{name}.size", agent)
        case Ref("min" | "max" as which), [first, second]:
            first, second = expect(path, first, INT), expect(path, second, INT)
            return If(first <= second if which == "min" else first >= second, first, second)
        case Ref("RankedSet"), [Ref("known order", side, agent)]:
            return Ref("new set", side, agent)
        case Ref("Step"), [str(kind), student, *school] if len(school) <= 1 and kind.isidentifier():
            return Report(kind, expect(path, student, Student), *(_option(path, c, students) for c in school))
    name = f"`{function.kind}`" if isinstance(function, Ref) else described(function)
    raise Unsupported(f"calling {name} with {_listed(arguments)}")


def _listed(arguments: list[Value]) -> str:
    return " and ".join(map(described, arguments)) or "no argument"


def method(path: Path, thing: Value, name: str, arguments: list[Value]) -> Value:
    """`thing.name(*arguments)`."""
    match thing, name, arguments:
        case Ref("mapping", side, name=held), "items", []:
            return Ref("items", side, name=held)
        case Ref("level"), "get", [option, *default] if len(default) <= 1:
            listed = path.branch(contains(path, thing, option))
            return item(path, thing, option) if listed else next(iter(default), None)
        case Ref("knowledge"), "interviewed", [student, school]:
            return path.read("interviewed", expect(path, student, Student), expect(path, school, School))
        case Ref("known order", side, agent), "prefers", [first, second]:
            met = And(contains(path, thing, first), contains(path, thing, second))
            told = Or(side.tier(agent, first) < side.tier(agent, second), met)
            return And(side.lists(agent, first), told, side.prefers(agent, first, second))
        case Ref("ranked set"), "add", [option]:
            _require_ranked(path, thing, option)
            return _include(path, thing, option, member=True)
        case Ref("ranked set"), "discard", [option]:
            return _include(path, thing, option, member=False)
        case Ref("ranked set"), "best" | "worst", []:
            return _end(path, thing, name)
        case Ref("ranked set"), "pop_best" | "pop_worst", []:
            _include(path, thing, end := _end(path, thing, name.removeprefix("pop_")), member=False)
            return end
        case Ref("ranked set"), "drop_below", [option]:
            return _drop_below(path, thing, option)
    raise Unsupported(f"`.{name}` of {described(thing)} with {_listed(arguments)}")


def new_sets(path: Path, name: str, side: Side) -> None:
    """An empty ranked set for each agent of a side."""
    agent = path.fresh(side.own)
    path.put(name, Field.of(FALSE, agent, path.fresh(side.other)))
    path.put(f"{name}.outside", Field.of(FALSE, agent))
    if name not in path.shared.uncounted:
        path.put(f"{name}.size", Field.of(z3.IntVal(0), agent))


def _require_ranked(path: Path, ranked: Ref, value: Value) -> None:
    side, agent, option = ranked.side, ranked.agent, _option(path, value, ranked.side)
    known = And(side.lists(agent, option), _met(path, side, agent, option))
    path.require("an option that is ranked is listed and was interviewed", known)


def _include(path: Path, ranked: Ref, option: Value, *, member: bool) -> None:
    agent, name, was = ranked.agent, ranked.name, contains(path, ranked, option)
    if path.for_each:
        path.shared.uncounted.add(name)
    if name not in path.shared.uncounted:
        size = path.read(f"{name}.size", agent)
        path.write(f"{name}.size", (agent,), If(was, size, size + 1) if member else If(was, size - 1, size))
    if option is None:
        path.write(f"{name}.outside", (agent,), z3.BoolVal(member))
    else:
        path.write(name, (agent, option), z3.BoolVal(member))


def _end(path: Path, ranked: Ref, which: str) -> Term:
    """The best or the worst member. A finite set that is not empty has exactly one."""
    side, agent, x = ranked.side, ranked.agent, path.fresh(ranked.side.other)
    path.require(f"a set whose {which} member is asked for is not empty", truth(path, ranked))

    def is_end(option: Term) -> Formula:
        def unbeaten_by(other: Term) -> Formula:
            beaten = side.prefers(agent, *((other, option) if which == "best" else (option, other)))
            return Not(And(contains(path, ranked, other), beaten))

        return And(contains(path, ranked, option), every(x, unbeaten_by(x)), unbeaten_by(None))

    return None if path.branch(is_end(None)) else path.choose(side.other, which, is_end)


def _drop_below(path: Path, ranked: Ref, option: Value) -> Members:
    side, agent, name, x = ranked.side, ranked.agent, ranked.name, path.fresh(ranked.side.other)
    _require_ranked(path, ranked, option)
    path.shared.uncounted.add(name)
    has, has_outside = contains(path, ranked, x), contains(path, ranked, None)
    worse, outside_worse = side.prefers(agent, option, x), side.prefers(agent, option, None)
    path.write(name, (agent, x), And(has, Not(worse)), each=x)
    if not z3.is_false(has_outside):
        path.write(f"{name}.outside", (agent,), And(has_outside, Not(outside_worse)))
    return Members(x, ((And(has, worse), x),), And(has_outside, outside_worse), is_list=True)


def next_in_sequence(path: Path) -> Term:
    """The student whose turn it is; None after the last. The sequence has each student once."""
    x = path.fresh(Student)

    def waiting(student: Term) -> Formula:
        return Not(path.read("started", student))

    if not path.branch(some(x, waiting(x))):
        return None
    student = path.choose(
        Student, "next", lambda s: And(waiting(s), every(x, Implies(waiting(x), position(s) <= position(x))))
    )
    path.write("started", (student,), TRUE)
    return student


def hand_over(path: Path, request: Value) -> None:
    """`yield request`: the harness holds the interviews, and notes a Step."""
    if path.for_each:
        raise Unsupported("`yield` in a loop other than `while` and the one over the sequence")
    path.yields += (request if isinstance(request, Report) else None,)
    match request:
        case Report("apply", student, school):
            pair = student, expect(path, school, School)
            path.write("applied_twice", (), Or(path.read("applied_twice"), path.read("applied", *pair)))
            path.write("applied", pair, TRUE)
        case Report():
            pass
        case (_, _):
            _interview(path, TRUE, request, None)
        case Members(x, cases, outside, is_list=True):
            path.require("None is not asked for as an interview", Not(outside))
            for condition, pair in cases:
                _interview(path, condition, pair, x)
        case _:
            raise Unsupported(f"yielding {described(request)}")


def _interview(path: Path, condition: Formula, pair: Value, each: Term) -> None:
    if not (
        isinstance(pair, tuple) and len(pair) == 2 and is_of(pair[0], Student) and is_of(pair[1], School)
    ):
        raise Unsupported("asking for an interview that is not a student and a school")
    if each is not None and not any(each.eq(agent) for agent in pair):
        raise Unsupported("a list of interviews that may have one pair several times")
    held = path.read("interviewed", *pair)
    new = Not(And(condition, held))
    path.require("no pair is interviewed twice", new if each is None else every(each, new))
    path.write("interviewed", pair, Or(held, condition), each=each)
