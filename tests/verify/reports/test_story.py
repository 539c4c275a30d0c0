from tests.helpers import EXAMPLES
from verify.claims.catalog import CLAIMS
from verify.reports.story import story_of
from verify.search.judge import Context
from verify.search.one_market import check_market
from verify.subjects.subject import load_subject

LDA = load_subject("lda")


def test_the_story_of_theorem_2_names_the_split_tie_the_displacements_and_the_waste():
    (finding,) = check_market(EXAMPLES["displaced"], [CLAIMS["theorem-2"]], Context(LDA))
    (played,) = finding.witnesses
    assert played.cases[0].wasted == (("a", "z"),)
    assert list(story_of(played, "LDA"))[:7] == [
        "School y ties d with b, but the order splits the tie: d is in stage 1 and b in stage 3.",
        "The order does so because z has d above a, and x has a above b.",
        "Nobody can go to x: it is there only to force that order.",
        "The latecomer b turns out to be better, and displaces d.",
        "d moves on to z and displaces a there.",
        "The interview of a with z is wasted: z ends up with d, whom its tiers already put above a.",
        "LDA holds 4 interviews where a rival needs 3.",
    ]
