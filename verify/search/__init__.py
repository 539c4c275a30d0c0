"""Whether there is a counterexample in a given scope."""
