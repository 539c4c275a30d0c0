"""What a user can run next: the command that covers one more size, and a test that repeats a witness."""

import json
import re
import shlex
from collections.abc import Iterator
from contextlib import suppress
from pprint import pformat
from textwrap import indent
from typing import Any

from lda import InputError
from verify.claims.catalog import claim_named
from verify.claims.claim import Claim
from verify.reports.document import Block, Outline, Paragraph
from verify.results.summaries import Gap
from verify.subjects.program import Program
from verify.subjects.subject import Subject
from verify.witnesses.witness import Replay, witness_to_dict
from verify.wording import duration_text

_UNNAMED = "FILE.py:NAME"
"""Stands in a command for a claim or a policy that was given as an object."""
_TEST = '''\
import verify
{comments}

def test_{name}():
    """Fails for as long as this witness refutes the claim, or that cannot be told."""
    witness = (
{witness}
    )
    replayed = verify.replay(witness, claim={claim}, policy={policy})
    assert replayed.exit_code == 1, str(replayed)  # 1 is "not reproduced".
'''


def _name_of_claim(claim: Claim) -> str | None:
    """Give the name by which a command loads the claim, if it has one."""
    if claim.origin:
        return claim.origin.name
    with suppress(InputError):
        return claim.id if claim_named(claim.id) == claim else None
    return None


def _name_of_policy(subject: Subject) -> str | None:
    return subject.name if subject.is_bundled or subject.origin else None


def gap_command(gap: Gap, subject: Subject) -> str:
    """Write the command that goes on from a gap."""
    return shlex.join(_gap_words(gap, subject))


def _gap_words(gap: Gap, subject: Subject) -> Iterator[str]:
    space, conditions = gap.space, gap.shape if gap.was_quick else gap.space
    if gap.was_quick:
        yield from ("lda", "verify", *["--balanced"] * gap.shape.balanced)
    else:
        yield from ("lda", "sweep", "--students", str(space.students), "--schools", str(space.schools))
        yield from ["--sample", "100"] if gap.is_out_of_reach else ["--force"] * gap.needs_force
    yield from ["--one-to-one"] * conditions.one_to_one + ["--complete-lists"] * conditions.complete_lists
    if isinstance(subject.policy, Program):
        yield from ("--strict-program" if subject.is_strict else "--program", subject.policy.command)
    elif not subject.is_lda:
        # A bundled policy's name has its own options in it.
        name = subject.name.split() if subject.is_bundled else [_name_of_policy(subject) or _UNNAMED]
        yield from ("--policy", *name)
    if list(gap.claims) != subject.claims(sides=True):
        for claim in gap.claims:
            yield from ("--claim", _name_of_claim(claim) or _UNNAMED)


def gap_text(gap: Gap) -> str:
    """Name the smallest size that was not covered, and say what it takes to go on."""
    cost = "" if gap.was_quick else f" It would take {duration_text(gap.seconds)}."
    way = "with a sample" if gap.is_out_of_reach and not gap.was_quick else "from there"
    return f"The smallest size that was not covered in full is {gap.space}.{cost} To go on {way}:"


def gap_blocks(gap: Gap, subject: Subject, *, names_claims: bool) -> list[Block]:
    """Lay out a gap and its command."""
    claims = f"For {', '.join(claim.id for claim in gap.claims)}: " if names_claims else ""
    return [Paragraph(claims + gap_text(gap)), Outline([(1, gap_command(gap, subject))], is_verbatim=True)]


def gap_to_dict(gap: Gap, subject: Subject) -> dict[str, Any]:
    """Give a gap in JSON."""
    size = {"students": gap.space.students, "schools": gap.space.schools}
    return size | {"command": gap_command(gap, subject)}


def pytest_text(witness: Replay, subject: Subject) -> str:
    """Write a module for pytest with one test, which fails while the witness can be reproduced."""
    names = {"claim": _name_of_claim(witness.claim), "policy": _name_of_policy(subject)}
    arguments = {role: repr(name) if name else role for role, name in names.items()}
    if isinstance(program := subject.policy, Program):
        arguments["policy"] = f"verify.Program({program.command!r}, strict={program.is_strict})"
    undefined = (role for role, argument in arguments.items() if argument == role)
    comments = "".join(f"\n# Import or define `{role}` here: the one that was judged." for role in undefined)
    document = pformat(json.loads(json.dumps(witness_to_dict(witness))), width=100, sort_dicts=False)
    name = re.sub(r"\W", "_", witness.claim.id, flags=re.ASCII)
    return _TEST.format(comments=comments, name=name, witness=indent(document, " " * 8), **arguments)
