"""The names under which the runners appear in flags, scopes and files."""

from enum import StrEnum


class Engine(StrEnum):
    """What runs the policy: the compiled LDA, or the policy's own code in Python."""

    KERNEL = "kernel"
    READABLE = "readable"
