"""The searches for a counterexample: in one market, in random or large ones, smallest first, or in a sweep.

Begin with `loop`, which takes cases from a source, and `judge`, which rules on the runs in one market.
"""
