"""Counterexamples: their files, their replay without a solver, and their shrinking."""
