import pytest

from lda import Tiers
from lda.knowledge import KnownOrder
from lda.ranked import RankedSet
from verify.proof.all_sizes.containers import MACHINES, check_contract

ADD, DROP, PREFERS = RankedSet.add, RankedSet.drop_below, KnownOrder.prefers


@pytest.mark.slow
@pytest.mark.parametrize("name", MACHINES)
def test_the_classes_keep_their_contracts(name):
    assert check_contract(name, examples=50) == ""


def stale_keys(self, level):
    places = [place for place, label in enumerate(self._labels) if int(label) == level]
    for number, place in enumerate(places, start=1):
        self._labels[place] = level + number / (len(places) + 1)


def top_50_only(self, option):
    ADD(self, option)
    del self[50:]


def drops_at_most_100(self, option):
    return DROP(self, option)[:100]


def sorted_names(self, first, second):
    return PREFERS(self, first, second) or (first in self and second in self and str(first) < str(second))


def adds_twice(self, option):
    self.append(option)
    self.sort(key=self._key)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "owner", "method", "wrong"),
    [
        ("Tiers and KnownOrder", KnownOrder, "_spread", stale_keys),
        ("Tiers and KnownOrder", KnownOrder, "prefers", sorted_names),
        ("Tiers and KnownOrder", Tiers, "__contains__", lambda self, option: self.level.get(option, 64) < 64),
        ("RankedSet", KnownOrder, "_spread", stale_keys),
        ("RankedSet", RankedSet, "add", top_50_only),
        ("RankedSet", RankedSet, "add", adds_twice),
        ("RankedSet", RankedSet, "drop_below", drops_at_most_100),
        ("RankedSet", RankedSet, "discard", lambda self, option: self.remove(option)),
        ("RankedSet", RankedSet, "pop_worst", lambda self: self.pop(min(len(self), 256) - 1)),
    ],
)
def test_a_broken_contract_is_found_in_the_run_that_lda_prove_makes(monkeypatch, name, owner, method, wrong):
    monkeypatch.setattr(owner, method, wrong)
    assert check_contract(name)
