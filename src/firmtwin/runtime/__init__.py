"""The store, the streams and what the three services share. Internal: use the HTTP API."""
