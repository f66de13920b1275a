"""Runs in one process: profiles, the round loop, records, forks, the scorecard and exports."""
