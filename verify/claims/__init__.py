"""The claims, what they require of a run, and the verdicts on them."""
