"""Run files, results and checkpoints, and the verdicts on a run's energy."""
