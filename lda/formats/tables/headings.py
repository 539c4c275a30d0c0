"""What the words of a heading, or of a file's name, say."""

import re
from functools import lru_cache

from lda.formats.names import Roster

ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"]
ORDINAL = rf"\b(?:([0-9]{{1,9}})(?:st|nd|rd|th)|({'|'.join(ORDINALS)}))\b"


class Words:
    """A pattern that is looked for whatever the letter case, with `_` and camelCase read as spaces."""

    def __init__(self, pattern: str) -> None:
        self.pattern = pattern
        self._search = re.compile(pattern, re.S).search

    def __call__(self, text: str) -> re.Match[str] | None:
        return self._search(plain(text))


@lru_cache(maxsize=2**14)
def plain(text: str) -> str:
    """As `Words` sees it."""
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", text[:500]).lower().split())


ROLES = {
    "student": Words("student|resident|applicant|candidate"),
    "school": Words("school|hospital|project|cent(re|er)|program|college"),
}
NAME = Words(r"name|\bid\b|" + "|".join(words.pattern for words in ROLES.values()))
FIRST_NAME, LAST_NAME = Words(r"(first|given|fore) ?name|^first$"), Words(r"(last|family|sur) ?name|^last$")
TIME = Words(
    r"^(time ?stamp|date|time|(start|completion|end|recorded|submi\w+|last modified) (time|date|at))$"
)
CLERICAL = Words(
    rf"{TIME.pattern}|^(response (id|type)|status|progress|duration.*|finished|ip address|total points|"
    r"location l\w+|distribution channel|user language|external .*reference|unnamed: 0)$"
)
"""The columns that a form adds by itself."""

CHOICE = Words(rf"choice|pref|rank|option|wish|^#?\d+$|^{ORDINAL}$")
FIRST_CHOICE = Words(r"\b(first|1st) (choice|pref)|(choice|pref\w*) ?#?1$")
LIKED = Words(r"favou?rite|\bpick|back.?up|reserve|alternat|fall.?back|\btop\b")
NO_CHOICE = Words(r"\b(least|avoid|not|never|current|previous|last year|assigned|allocated|placed|sibling)")
REMARK = Words(r"\b(why|reasons?|comments?|explain|notes?|remarks?|names?|pronouns?|e-?mail)\b")

SEATS = Words(r"^(?!.*\b(lower|min)).*(capacit|seats|quota|places|\bspots|\bslots|vacanc|\bcap\b)")
MOST = Words(r"^(?!.*\b(lower|min)).*(upper|size|\bmax(imum)?(\b|stud))")
"""A capacity, unless a column has a plainer heading."""

HIGHER = Words(r"score|\brat(e|ings?)\b|points|utilit|merit|\bgpa\b|\bmarks?\b|\bexam|weight")
LOWER = Words(r"\brank|lottery|distance|\bcost|\bdraw\b|random|tie.?break")
COUNTED = Words(r"priorit|\border\b|position|\bplace\b|choice|\btier")
"""Lower is better if the numbers count from 1."""
MERIT = Words(rf"{HIGHER.pattern}|{LOWER.pattern}|priorit|\bgrades?\b|average")
"""What schools could order their applicants by."""
ASIDE = Words(
    rf"{CLERICAL.pattern}|{MERIT.pattern}|{SEATS.pattern}|{MOST.pattern}|"
    r"\b(id|age|year|phone|total|lower|min\w*|room)\b"
)
"""Numbers under such a heading are neither an agent's name nor a score for one."""

_ASKED = re.compile(r".*\[(.+)\]|.*?\s[-–]\s(.+)|.*\((\D.*)\)|.*?[:._]\s*(\D.*)", re.S)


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
    if ordinal := re.search(ORDINAL, text := plain(heading)):
        return [int(ordinal[1]) if ordinal[1] else ORDINALS.index(ordinal[2]) + 1]
    return [int(number) for number in re.findall(r"[0-9]{1,9}", text)]
