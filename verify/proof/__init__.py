"""Whether there is no counterexample, at one size or at any."""
