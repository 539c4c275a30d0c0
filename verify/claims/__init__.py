"""What is claimed, and the definitions that a claim is about. Begin with `claim`, `kinds` and `catalog`."""
