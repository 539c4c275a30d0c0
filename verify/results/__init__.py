"""What the searches and the proofs hand to the reports: finished values, with no words in them."""
