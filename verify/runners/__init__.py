"""What a policy does on many profiles, in Python or compiled."""
