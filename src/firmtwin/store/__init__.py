"""Every Redis key and command. Internal: use the HTTP API."""
