"""The reductions by name, for the command line, which must not wait for NumPy."""

from enum import StrEnum


class Reduction(StrEnum):
    """The fields of `Reductions`, and all of them."""

    SYMMETRY = "symmetry"
    CAPACITIES = "capacities"
    UNREQUITED = "unrequited"
    PROFILES = "profiles"
    TIERS = "tiers"
    ALL = "all"
