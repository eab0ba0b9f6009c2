"""The paper's five result figures as study files, and its claims about them."""

FIGURES = ("single-antenna", "multi-antenna", "clustered-csi", "csi-loss", "hybrid")
