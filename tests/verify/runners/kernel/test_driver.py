from functools import partial
from itertools import permutations

import pytest

from enumerate.profiles import profiles
from tests.helpers import random_markets
from verify.claims.marks import Mark
from verify.runners.in_python import PythonEvidence
from verify.runners.kernel.driver import KernelEvidence
from verify.subjects.subject import load_subject

LDA = load_subject("lda")


@pytest.mark.slow
@pytest.mark.parametrize("size", [(3, 3), (4, 2), (2, 4)])
def test_the_kernel_finds_the_marks_and_the_offending_profiles_of_the_readable_engine(size):
    for drawn in random_markets(*size, 25, most_profiles=100):
        sequences = list(permutations(drawn.students))[:6]
        kernel = KernelEvidence(drawn, sequences, jobs=2)
        readable = PythonEvidence(LDA, partial(profiles, drawn), sequences)
        assert kernel.marks == readable.marks
        found, due = (set(e.profiles_with(sequences[0], int(Mark.NOT_OMEGA))) for e in (kernel, readable))
        assert found == due
