"""Real data in place of the simulated market."""
