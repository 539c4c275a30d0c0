"""What the words of a heading, or of a file's name, say."""

import re
from functools import cached_property, lru_cache

from lda.formats.names import Roster

ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
ORDINAL = rf"\b(?:([0-9]{{1,9}})(?:st|nd|rd|th)|({'|'.join(ORDINALS)}))\b"


class Words:
    """A pattern that is looked for whatever the letter case, with `_` and camelCase read as spaces."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern

    @cached_property
    def _compiled(self) -> re.Pattern[str]:
        return re.compile(self.pattern, re.S)

    def __call__(self, text: str) -> re.Match[str] | None:
        return self._compiled.search(plain(text))


@lru_cache(maxsize=2**14)
def plain(text: str) -> str:
    """As `Words` sees it."""
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text[:500]).lower().split())


ROLES = {
    "student": Words("student|resident|applicant|candidate"),
    "school": Words("school|hospital|project|cent(re|er)|program|college"),
}
NAME = Words(r"name|\bid\b|" + "|".join(words.pattern for words in ROLES.values()))
FIRST_NAME, LAST_NAME = (
    Words(r"(first|given|fore|^f) ?name|^(first|name)$"),
    Words(r"(last|family|sur|^l) ?name|^last$"),
)
NO_AGENT = Words(r"teacher|parent|guardian|tutor|supervisor|advis[eo]r|emergency|recipient")
TOTAL = Words(r"^((grand )?totals?:?|average)$")
TIME = Words(
    r"^(time ?stamp|date|time|(start|completion|end|recorded|submi\w+|last modified) (time|date|at))$"
)
CLERICAL = Words(
    rf"{TIME.pattern}|^(response (id|type)|status|progress|duration.*|finished|ip address|total points|"
    r"location l\w+|distribution channel|user language|external .*reference|unnamed: 0)$"
)
"""The columns that a form adds by itself."""

CHOICE = Words(rf"choice|pref|rank|option|wish|^#?\d+$|^{ORDINAL}$")
TIED = Words(
    rf"all that apply|{ORDINAL}]?$|"
    rf"^(?!.*(rank|order))[^(]*({ORDINAL} (choice|pref|pick)|(choice|pref\w*) ?#?\d\d?$)"
)
"""Several names in one cell under such a heading are tied."""
LIKED = Words(r"favou?rite|\bpick|back.?up|reserve|alternat|fall.?back|\btop\b")
NO_CHOICE = Words(
    r"^(?!if ).*\b(least|avoid|not|never|current|previous|last year|assigned|allocated|placed|sibling)"
)
COMMENT = Words(r"\b(why|reasons?|comments?|explain|notes?|remarks?|feedback)\b")
REMARK = Words(rf"{COMMENT.pattern}|\b(names?(?! of)|pronouns?|e-?mail|points|score)\b")
"""Under such a heading, a word such as `preferred` or `choice` does not make a choice."""

SEATS = Words(
    r"^(?!.*\b(lower|min|filled|taken|used|time)).*(capacit|seats|quota|places|\bspots|\bslots|vacanc|\bcap\b)"
)
MOST = Words(r"^(?!.*\b(lower|min)).*(upper|size|intake|limit|positions|\bmax(imum)?(\b|stud))")
"""A capacity too, unless it is part of a name."""

HIGHER = Words(
    r"score|\brat(e|ings?)\b|points|utilit|merit|gpa\b|percentile|\bmarks?\b|\bexam|\btest\b|weight"
)
LOWER = Words(r"\brank|lottery|distance|\bcost|\bdraw\b|random|tie.?break")
COUNTED = Words(r"priorit|\border\b|position|\bplace\b|choice|\btier")
"""Lower is better if the numbers count from 1."""
MERIT = Words(rf"{HIGHER.pattern}|{LOWER.pattern}|priorit|\bgrades?\b|average|^position$")
"""What schools could order their applicants by."""
ASIDE = Words(
    rf"{CLERICAL.pattern}|{MERIT.pattern}|{SEATS.pattern}|{MOST.pattern}|"
    r"\b(id|age|year|phone|total|lower|min\w*|room)\b"
)
"""Numbers under such a heading are neither an agent's name nor a score for one."""

_VALUE = "(?:rank|ranking|score|rating|priority)"
_ASKED = re.compile(
    rf".*\[(.+)\]|.*?\s[-–]\s(.+)|(\D.*)[ _]{_VALUE}|{_VALUE} (\D.*)|.*\((\D.*)\)|.*?[:._]\s*(\D.*)",
    re.S | re.I,
)


def gist(heading: str) -> str:
    """Without an aside in parentheses, as in `2nd choice (not required)`."""
    return heading.partition("(")[0] or heading


def role_in(text: str) -> str | None:
    """The side that is mentioned first."""
    places = {role: found.start() for role, words in ROLES.items() if (found := words(text))}
    return min(places, key=places.__getitem__, default=None)


def agent_in(heading: str, agents: Roster) -> str | None:
    """The part that names an agent. A form heads a grid with `Question [agent]` or `Question - agent`."""
    while not agents.find(heading):
        if len(heading) > 1000 or not (asked := _ASKED.fullmatch(heading)):
            return None
        heading = asked[asked.lastindex or 0]
    return heading


def places_in(heading: str) -> list[int]:
    """The numbers that may say which choice it is."""
    if ordinals := re.findall(ORDINAL, text := plain(heading)):
        return [max(int(number) if number else ORDINALS.index(word) + 1 for number, word in ordinals)]
    return [int(number) for number in re.findall(r"[0-9]{1,9}", text)]
