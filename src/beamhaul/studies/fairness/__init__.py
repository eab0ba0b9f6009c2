"""The weights of each slot, the sums over slots, and the long-run rates. docs/fairness.md derives the method."""

FAIR, FIXED = "proportional-fair", "fixed"
SETTLED, FROM_COLD = FAIRNESS = ("settled", "from-cold")
