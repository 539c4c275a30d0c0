"""Policies and claims that lead the compared commands to each kind of verdict."""

import itertools
import os
import random
from functools import cache

import lda
from verify import Claim, OutOfBudget, parts

_RUNS = itertools.count()


def hangs(market, known):
    while True:
        pass
    yield


def dies(market, known):
    os._exit(1)
    yield


def crashes(market, known, sequence):
    if len(market.students) > 1 and len(market.schools) > 1:
        raise KeyError("two of each")
    return (yield from lda.lazy_deferred_acceptance(market, known, sequence))


def fails_once(market, known, sequence):
    matching = yield from lda.lazy_deferred_acceptance(market, known, sequence)
    return dict.fromkeys(matching) if next(_RUNS) == 1 else matching


def shuffles(market, known):
    sequence = random.sample(list(market.students), len(market.students))
    return (yield from lda.lazy_deferred_acceptance(market, known, sequence))


def _give_up(truth, run):
    raise OutOfBudget("my own limit ran out")


def _everyone(market, interview):
    for pair in market.pairs():
        interview(*pair)
    return dict.fromkeys(market.students)


@cache
def _is_small(students):
    return students < 3


no_idle = Claim(
    "no-idle",
    "A student who interviews ends up matched.",
    holds=lambda truth, run: all(run.matching[student] for student, _ in run.interviews),
)
never = Claim("never", "Nothing meets this.", premise=lambda market: False, holds=parts.cautious)
gives_up = Claim("gives-up", "It stops by itself.", holds=_give_up)
raises = Claim("raises", "It has a bug.", holds=lambda truth, run: 1 / 0)
of_parts = Claim("of-parts", "{policy} is sound.", premise=parts.consistent, holds=parts.student_optimal)
some_order = Claim(
    "some-order",
    "Some sequence holds just Ω.",
    premise=~parts.consistent,
    holds=parts.student_optimal & parts.exactly_omega,
    over=parts.some_sequence,
)
some_policy = Claim("some-policy", "Ω is in reach.", holds=parts.exactly_omega, over=parts.some_policy)
mixed = Claim(
    "mixed",
    "It calls the library.",
    premise=parts.degree_0 & parts.strongly_consistent & (lambda market: lda.consistency(market)),
    holds=parts.minimal_among("cautious") & (lambda truth, run: _is_small(len(truth.students))),
    ignores=["names"],
)
matches_nobody = lda.from_callback(_everyone)
