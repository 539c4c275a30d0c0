"""Holding interviews against a truth, for the tests of live seasons."""

from contextlib import contextmanager

from lda import lazy_deferred_acceptance
from lda.formats import read_market, read_truth
from lda.live.log import open_log, parse_log
from lda.live.season import Season
from tests.helpers import TOWN

MARKET = read_market(TOWN / "town.json")
TRUTH = read_truth(TOWN / "town-truth.json", MARKET)


@contextmanager
def open_season(path, market=MARKET, policy=lazy_deferred_acceptance):
    with open_log(path, market, {}) as log:
        yield Season(log, policy)


def hold(season, truth, pair):
    (student, school), known = pair, season.log.known
    places = (
        known.students[student].place(school, truth.students[student].key()),
        known.schools[school].place(student, truth.schools[school].key()),
    )
    season.record(student, school, places)


def answer(path, truth=TRUTH, *, most=10**6, policy=lazy_deferred_acceptance):
    with open_season(path, truth.market, policy) as season:
        while season.due and most:
            hold(season, truth, season.due[-1])
            most -= 1
    return season


def on_disk(path, market=MARKET):
    return parse_log(path.read_bytes(), market)[0]
