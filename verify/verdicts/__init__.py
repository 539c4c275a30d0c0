"""What follows from the runs: rulings, findings and exit codes."""
