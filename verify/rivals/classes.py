"""The classes of policies among which one can be minimal."""

from enum import StrEnum


class Rivals(StrEnum):
    """A sound policy returns the student-optimal matching. A cautious one interviews its pairs too."""

    CAUTIOUS = "cautious"
    SOUND = "sound"
