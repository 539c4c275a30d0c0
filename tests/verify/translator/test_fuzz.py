"""Wherever the translation of a random program ends, the program must end too, and have done the same."""

from collections import Counter

import pytest

from enumerate.relabelling import renamed
from tests.helpers import random_cases
from tests.verify.translator.programs import program
from verify.proof.all_sizes.conformance import compare_runs
from verify.proof.mechanism_file import MechanismFile
from verify.translator.refusals import Unsupported
from verify.wording import reason_text

SIZES = {(3, 3): 25, (2, 3): 10, (2, 0): 1, (0, 2): 1}
CASES = [
    renamed(*case, n) for size, count in SIZES.items() for n, case in enumerate(random_cases(*size, count))
]


def compare(seed):
    """What became of one program: "refused", "faults" on every case, "agrees", or else how it differs."""
    file = MechanismFile(f"program{seed}.py", program(seed))
    try:
        returns = [step.name for step in file.program.transitions if step.result]
    except Unsupported:
        return "refused"
    compared = compare_runs(file, CASES, keeps_contracts=False)
    if compared.divergence:
        return f"program {seed}: {reason_text(compared.divergence)}"
    return "agrees" if sum(compared.taken[name] for name in returns) > 2 else "faults"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::SyntaxWarning")
@pytest.mark.parametrize("seeds", [range(25), range(25, 50)])
def test_the_translation_of_a_random_program_repeats_its_runs(seeds):
    outcomes = Counter(map(compare, seeds))
    assert set(outcomes) <= {"refused", "faults", "agrees"}
    assert outcomes["agrees"] >= 8
    assert outcomes["refused"]
