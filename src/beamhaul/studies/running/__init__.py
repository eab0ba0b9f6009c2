"""How a study runs: its jobs, the workers, checkpoints and the output folder."""
