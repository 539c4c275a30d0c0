"""Interviews held by people: their log, their outcomes, and a policy that waits for them."""
