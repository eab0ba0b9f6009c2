"""What a study gives: the dataset and its file, the figures that sum it up, their intervals, and notes."""
