"""Where and for how long work runs: workers, budgets, progress and the solver's limits."""
