"""The English words by which a column's heading, or a table's name, shows what it holds.

Each constant is called with a text, and says whether the text has such words: `CHOICE("2nd choice")`.
"""

import re
from functools import cached_property, lru_cache

from lda.formats.typed_names import Roster

ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
ORDINAL = rf"\b(?:([0-9]{{1,9}})(?:st|nd|rd|th)|({'|'.join(ORDINALS)}))\b"


class Keywords:
    """A regular expression that is searched for in the `normalize`d text, and compiled on first use."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern

    @cached_property
    def regex(self) -> re.Pattern[str]:
        """Return the compiled pattern."""
        return re.compile(self.pattern, re.S)

    def __call__(self, text: str) -> bool:
        """Whether the pattern occurs in `text`."""
        return self.regex.search(normalize(text)) is not None


@lru_cache(maxsize=2**14)
def normalize(text: str) -> str:
    """Return the start of `text` in lower case, with `_` and camelCase turned into single spaces."""
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text[:500]).lower().split())


# Whom a column names.
ROLES = {
    "student": Keywords("student|resident|applicant|candidate"),
    "school": Keywords("school|hospital|project|cent(re|er)|program|college"),
}
NAME = Keywords(r"name|\bid\b|" + "|".join(role.pattern for role in ROLES.values()))
FIRST_NAME = Keywords(r"(first|given|fore|^f) ?name|^(first|name)$")
LAST_NAME = Keywords(r"(last|family|sur|^l) ?name|^last$")
THIRD_PARTY = Keywords(r"teacher|parent|guardian|tutor|supervisor|advis[eo]r|emergency|recipient")
"""People who are neither students nor schools."""
LECTURERS = Keywords(r"lecturer|supervisor")
COUPLES = Keywords(r"\bcouples?\b(?! of)")

# What a spreadsheet or a form adds by itself.
TOTAL = Keywords(r"^((grand )?totals?:?|average)$")
TIMESTAMP = Keywords(
    r"^(time ?stamp|date|time|(start|completion|end|recorded|submi\w+|last modified) (time|date|at))$"
)
METADATA = Keywords(
    rf"{TIMESTAMP.pattern}|^(response (id|type)|status|progress|duration.*|finished|ip address|total points|"
    r"location l\w+|distribution channel|user language|external .*reference|unnamed: 0)$"
)

# Columns of choices.
CHOICE = Keywords(rf"choice|pref|rank|option|wish|^#?\d+$|^{ORDINAL}$")
TIED = Keywords(
    rf"all that apply|{ORDINAL}]?$|"
    rf"^(?!.*(rank|order))[^(]*({ORDINAL} (choice|pref|pick)|(choice|pref\w*) ?#?\d\d?$)"
)
"""Several names in one cell under such a heading are tied."""
INFORMAL_CHOICE = Keywords(r"favou?rite|\bpick|back.?up|reserve|alternat|fall.?back|\btop\b")
NOT_A_CHOICE = Keywords(
    r"^(?!if ).*\b(least|avoid|not|never|current|previous|last year|assigned|allocated|placed|sibling)"
)
"""Such a column may name the other side, as `Current school` does, but not as a choice."""
COMMENT = Keywords(r"\b(why|reasons?|comments?|explain|notes?|remarks?|feedback)\b")
ANNOTATION = Keywords(rf"{COMMENT.pattern}|\b(names?(?! of)|pronouns?|e-?mail|points|score)\b")
"""With these, `preferred` or `choice` makes no column of choices: `Preferred name`, `Why this choice?`."""

# Columns of numbers.
CAPACITY = Keywords(
    r"^(?!.*\b(lower|min|filled|taken|used|time)).*(capacit|seats|quota|places|\bspots|\bslots|vacanc|\bcap\b)"
)
MAYBE_CAPACITY = Keywords(r"^(?!.*\b(lower|min)).*(upper|size|intake|limit|positions|\bmax(imum)?(\b|stud))")
"""Vaguer words for a capacity, which can also be part of a name, as in `Max Planck`."""
HIGHER_IS_BETTER = Keywords(
    r"score|\brat(e|ings?)\b|points|utilit|merit|gpa\b|percentile|\bmarks?\b|\bexam|\btest\b|weight"
)
LOWER_IS_BETTER = Keywords(r"\brank|lottery|distance|\bcost|\bdraw\b|random|tie.?break")
POSITION = Keywords(r"priorit|\border\b|position|\bplace\b|choice|\btier")
"""Under these, lower is better if the numbers count from 1."""
MERIT = Keywords(
    rf"{HIGHER_IS_BETTER.pattern}|{LOWER_IS_BETTER.pattern}|priorit|\bgrades?\b|average|^position$"
)
"""What schools could order their applicants by."""
ATTRIBUTE = Keywords(
    rf"{METADATA.pattern}|{MERIT.pattern}|{CAPACITY.pattern}|{MAYBE_CAPACITY.pattern}|"
    r"\b(id|age|year|phone|total|lower|min\w*|room)\b"
)
"""Numbers under such a heading describe the row's agent. They neither name another agent nor score one."""

_VALUE = "(?:rank|ranking|score|rating|priority)"
_QUESTION_WITH_AGENT = re.compile(
    rf".*\[(.+)\]|.*?\s[-–]\s(.+)|(\D.*)[ _]{_VALUE}|{_VALUE} (\D.*)|.*\((\D.*)\)|.*?[:._]\s*(\D.*)",
    re.S | re.I,
)
"""`Question [x]`, `Question - x`, `x rank`, `rank x`, `Question (x)` or `Question: x`, capturing x."""


def before_parenthesis(heading: str) -> str:
    """Return the heading without a remark in parentheses, as in `2nd choice (not required)`."""
    return heading.partition("(")[0] or heading


def role_in(text: str) -> str | None:
    """Return "student" or "school", whichever the text mentions first, or None if it mentions neither."""
    matches = {role: words.regex.search(normalize(text)) for role, words in ROLES.items()}
    starts = {role: match.start() for role, match in matches.items() if match}
    return min(starts, key=starts.__getitem__, default=None)


def agent_in(heading: str, agents: Roster) -> str | None:
    """Return the part of a heading that names one of `agents`, such as `north` in `How keen? [north]`."""
    while not agents.find(heading):
        match = _QUESTION_WITH_AGENT.fullmatch(heading) if len(heading) <= 1000 else None
        if not match:
            return None
        heading = match[match.lastindex or 0]
    return heading


def positions_in(heading: str) -> list[int]:
    """Return the numbers that may say which choice a heading is: its highest ordinal, or else all numbers."""
    text = normalize(heading)
    if ordinals := re.findall(ORDINAL, text):
        return [max(int(number) if number else ORDINALS.index(word) + 1 for number, word in ordinals)]
    return [int(number) for number in re.findall(r"[0-9]{1,9}", text)]
