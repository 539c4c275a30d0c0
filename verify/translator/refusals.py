"""The errors for code that cannot be translated: what was found, where, and what to write instead."""

from enum import StrEnum


class Instead(StrEnum):
    """The advice that goes with a refusal. Each states one part of the subset in docs/variants.md."""

    TOP_LEVEL = (
        "Define each function, plain class and constant at the top level, and write nothing else there."
    )
    IMPORTS = (
        "Import only by `from` lda, typing or collections.abc. Keep agents in a `RankedSet`. In place of a "
        "queue, write `for student in sequence`, and serve those who are displaced in a `while` inside it."
    )
    NAMES = "Choose a name that does not begin with two underscores."
    CALLS = (
        "Pass each argument by itself and by position, as in `f(student, school)`, to a function with plain "
        "parameters that does not call itself."
    )
    STATE = (
        "Keep the state in one object whose `__init__` sets each attribute once: to a number, a truth value, "
        "or a table of those or of `RankedSet`s for a whole side, as in `dict.fromkeys(market.students, 0)`."
    )
    STATEMENTS = "Keep to assignments of one target, `if`, `for`, `while`, `assert`, `yield` and `return`."
    EXPRESSIONS = (
        "Keep to whole numbers with `+`, `-`, `min` and `max`, to one comparison at a time, and to `==` and "
        "`is None` on agents. To go through agents, write a `for` loop or a list comprehension."
    )
    OPERATIONS = (
        "Keep to the operations that lda/mechanism.py uses on the market, on `known` and on a `RankedSet`, "
        "or the others under 'The contracts' in docs/variants.md. Unpack a pair by `s, c = pair`."
    )
    MAIN_LOOPS = (
        "Set up without branching, and then put each `while` and the loop over the sequence directly in the "
        "generator that plays."
    )
    TURNS = (
        "In a loop over agents, let each turn change only what belongs to its own agent, append one item, or "
        "yield one pair. To skip a turn, write `continue`. For ∅, test `None in tier` after the loop."
    )
    LOCALS = (
        "Set it in the turn that reads it. A loop over agents can collect only by `append`, or by `+=` on a "
        "number; for ∅, test `None in tier`. Make a list or a dictionary just before the loop that fills it."
    )
    LISTS = (
        "Make a list by a comprehension, or by `[]` and one loop that appends at most once in each turn. "
        "Yield a single pair as it is, without a list."
    )
    COUNTS = "Such a number may be kept, but nothing may depend on it. Test for emptiness by `if items`."
    YIELDS = "Yield a pair of a student and a school, a list with one such pair for each agent, or a `Step`."
    RESULT = (
        "Start from `{}` or `dict.fromkeys(market.students)`, and set each matched student once, in a loop "
        "over the schools and the students that each holds."
    )
    SIZE = "Write less between the head of one loop and the next: fewer branches, yields and operators."


class Unsupported(Exception):
    """The code is outside the subset of Python that is translated.

    The message is a noun phrase that names what was found. `line` is 0 until the place is known.
    """

    def __init__(self, what: str, instead: Instead | None, line: int = 0) -> None:
        super().__init__(what)
        self.instead, self.line = instead, line

    @property
    def reason(self) -> str:
        """Say in a full sentence why the code is refused."""
        return f"{self} is outside the subset of Python that can be proved"


class Untranslatable(Unsupported):
    """The code cannot be translated for a reason other than the subset, such as an undefined name."""

    def __init__(self, why: str, line: int = 0) -> None:
        super().__init__(why, None, line)

    @property
    def reason(self) -> str:
        """Return the message, which is already a full sentence."""
        return str(self)
