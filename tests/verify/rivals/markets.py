"""Markets that are small enough for brute force over all sets of interviews."""

from tests.helpers import EXAMPLES, market, random_markets

NEEDS_MORE_THAN_OMEGA = market(
    {"a": ["x", "y"], "b": ["y", "x"], "d": [["x", None]]}, {"x": ["b", "d", "a"], "y": ["a", "b"]}
)
CROSSED, Y = {"a": ["x", "y"], "b": ["y", "x"]}, {"y": ["a", "b"]}
SMALL = [
    *(EXAMPLES[name] for name in ("opposed", "displaced", "no-minimal-policy")),
    NEEDS_MORE_THAN_OMEGA,
    market(CROSSED | {"d": [["x", "z"]]}, Y | {"x": ["b", "d", "a"], "z": ["d"]}),
    market(CROSSED | {"d": ["x"]}, Y | {"x": ["b", ["d", "a"]]}),
    *random_markets(2, 2, 25),
    *random_markets(2, 3, 12, most_profiles=24),
    *random_markets(3, 2, 12, most_profiles=24),
    *random_markets(3, 3, 8, most_profiles=12),
]
