from lda import Profile
from tests.helpers import EXAMPLES
from verify.runners.in_python import play_all
from verify.runners.kernel.driver import Encoded
from verify.runners.kernel.run_comparison import KernelComparison
from verify.subjects.subject import load_subject

LDA = load_subject("lda")


def test_the_comparison_with_the_kernel_sees_a_run_that_differs_in_one_interview():
    truth, served, other = Profile.as_listed(EXAMPLES["displaced"]), [("d", "a", "b")], [("a", "d", "b")]
    for sequences in (served, other):
        comparison = KernelComparison(Encoded.of_market(truth.market), served)
        comparison.add(0, *next(play_all(LDA, [truth], sequences)))
        assert bool(comparison.divergence()) == (sequences is other)
