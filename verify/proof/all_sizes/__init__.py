"""Proves claims about LDA for markets of every size, by induction over a run.

The translator cuts the mechanism into *steps*, each from the head of one loop to the next. An *invariant* is
a fact about the state that holds at first and that every step keeps. A *lemma* is a named set of invariants
or other facts, and a *theorem* says what follows from its lemmas when the mechanism returns. Each piece of
this argument is an *obligation*: a formula whose negation z3 must find unsatisfiable. docs/proofs.md has the
argument in prose, and lists what is trusted. `prover` is the entry point.

The argument:

- `theorems`: the paper's definitions and the theorems, as formulas.
- `finite_sets`: the facts about sizes and sums that the solver is given without proof.
- `invariants` and `lemmas`: the way from the code to the theorems.
- `obligations`: the formulas that this argument needs for one translated mechanism.
- `rings` and `ring_proof`: the claims on school sides, which are about no code, and their argument.

Deciding it:

- `smtlib`: puts one obligation to z3 or cvc5.
- `countermodels`: looks for a small market and state in which an obligation fails.

Testing what the argument trusts, in every run:

- `sanity`: the hypotheses can be met, and errors in the mechanism make the proof fail.
- `conformance`: the translation repeats real runs. `evaluate` computes its formulas on them.
- `containers`: the classes of `lda` do what the translator assumes.
"""
