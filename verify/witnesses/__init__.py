"""Counterexamples: their files, their re-check without a solver, and their shrinking."""
