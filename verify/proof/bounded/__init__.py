"""Settles a claim for every market of one size, by bounded model checking.

The market, the truth and the sequence are Boolean unknowns, and the translated mechanism is unrolled on them
for as many steps as a run can take. z3 then looks for a *suspect*: a market that meets the claim's premise,
with runs that might break the claim. If there is none, the claim `holds` at this size. Otherwise the real
code judges that market, so a witness never rests on the encoding.

`model_checker` is the entry point. Read the modules in this order, in which each imports only earlier ones:

1. `symbols`: Boolean connectives, and the unknowns for a market and a truth.
2. `premise_formulas`: each premise, and its order, as formulas over those unknowns.
3. `circuit`: the translator's terms as Boolean formulas.
4. `unrolled`: a whole run as formulas, and when it has each mark.
5. `encoding`: all of these together, and their comparison with the real code.
6. `model_checker`: the search for suspects, and the verdicts.
"""
