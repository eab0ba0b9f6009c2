"""Proportional fairness: the weights of each slot, and the long-run rates. docs/fairness.md derives the method."""

FAIR, FIXED = "proportional-fair", "fixed"
SETTLED, FROM_COLD = FAIRNESS = ("settled", "from-cold")
