"""How many interviews the policies hold on random markets."""
