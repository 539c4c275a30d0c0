"""The fewest interviews possible: for one profile, and for a policy that must serve them all."""
