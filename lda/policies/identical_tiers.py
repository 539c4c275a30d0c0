"""The special case from which LDA grew: one seat per school, and the same tiers at every school."""

from collections import deque

from lda.consistency_checks import common_tiers
from lda.errors import InputError
from lda.knowledge import Knowledge
from lda.market import Market
from lda.policy import Play


def lazy_gale_shapley(market: Market, known: Knowledge) -> Play:
    """Serve one tier of students at a time. The schools they take are gone for all later tiers."""
    stages = common_tiers(market)
    if stages is None:
        raise InputError(
            "lazy-gale-shapley needs a one-to-one market in which all schools have the same tiers"
        )
    holder: dict[str, str] = {}
    for stage in stages:
        free = {school for school, seats in market.capacities.items() if seats and school not in holder}
        waiting = deque(stage)
        while waiting:
            student = waiting.popleft()
            for tier in market.students[student]:
                schools = [c for c in tier if c in free and student in market.schools[c]]
                yield [(student, c) for c in schools if not known.interviewed(student, c)]
                willing = [c for c in schools if known.schools[c].prefers(student, holder.get(c))]
                best = min(willing, key=known.students[student].key, default=None)
                if best is not None and known.students[student].prefers(best, None):
                    if best in holder:
                        waiting.appendleft(holder[best])
                    holder[best] = student
                    break
    return {student: school for school, student in holder.items()}
