import z3

from verify.proof.all_sizes.obligations import obligations
from verify.proof.all_sizes.smtlib import script
from verify.proof.all_sizes.theorems import THEOREMS
from verify.proof.mechanism_file import MechanismFile

SHIPPED = MechanismFile.read()


def test_a_script_says_what_its_assertions_say():
    for obligation in obligations(SHIPPED.program, THEOREMS)[::20]:
        read = z3.parse_smt2_string(script(obligation.negation, "a title\n(assert false)"))
        whole = z3.Solver()
        whole.add(obligation.negation)
        assert z3.And(*read).eq(z3.And(*z3.parse_smt2_string(whole.sexpr())))
