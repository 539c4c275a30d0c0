"""What is claimed, and the definitions that a claim is about."""
