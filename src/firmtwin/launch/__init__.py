"""Starts processes: one service, the embedded store, or the whole twin under a supervisor."""
