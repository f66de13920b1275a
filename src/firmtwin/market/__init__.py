"""The simulated market and Cournot arithmetic."""
