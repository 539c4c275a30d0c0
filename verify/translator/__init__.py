"""Translates the source of a mechanism into a transition system of z3 formulas, by symbolic execution.

The code is run on symbols that stand for any market, instead of on one market. A loop could then run for
ever, so execution stops at the head of each loop, and resumes there from a state about which nothing is
known. Each path from one head to the next is a *transition*, which messages and docs call a *step*. Take

    while not self.shortlist[student]:
        self.tiers_taken[student] += 1

One transition leads from this loop's head back to it. Its *path condition* says that the student's shortlist
is empty, and in its *symbolic state* `tiers_taken(s)` has become `If(s == student, tiers_taken(student) + 1,
tiers_taken(s))`. Whatever could raise an exception on the way becomes a *check*, which the proof must show to
hold. Code outside the subset of Python in docs/variants.md is refused with `Unsupported`.

The proofs in `verify.proof` trust this package. `program.translate` is its entry point. Read the modules in
this order, in which each imports only earlier ones:

1. `vocabulary`: the z3 symbols for a market, its true preferences and the sequence of students.
2. `refusals`: the errors for code outside the subset, with what to write instead.
3. `values`: what a Python expression can evaluate to, and the fields that make up the symbolic state.
4. `source`: which syntax a file may contain, and what its global names stand for.
5. `paths`: one path through the code, and the search for all of them.
6. `contracts`: what the objects of `lda` do, as formulas.
7. `loops`: loops and comprehensions over agents, which are summarised instead of being cut at their head.
8. `interpreter`: Python's statements and expressions.
9. `program`: the transitions between the heads of loops.
"""
