"""The ways of judging a claim."""
