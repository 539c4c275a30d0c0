"""Shows with a solver that a claim about LDA has no counterexample, without listing the markets.

Both proofs start from a `MechanismFile`, which `verify.translator` turns into a transition system.

- `all_sizes` proves claims for every market, by induction over a run. Only it gives the verdict `proved`.
- `bounded` unrolls the run for one size of market. It needs no invariants, and gives `holds` or a witness.
"""
