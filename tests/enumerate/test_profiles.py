from itertools import islice

from enumerate.profiles import profiles
from tests.helpers import EXAMPLES, market


def test_profiles_are_lazy_and_distinct():
    names = [str(number) for number in range(30)]
    huge = market({name: [names] for name in names}, {name: [names] for name in names})
    assert len(set(islice(profiles(huge), 5))) == 5
    assert len(set(profiles(EXAMPLES["outside-ties"]))) == EXAMPLES["outside-ties"].count_profiles()
