"""Live sources that the market service reads: a polled URL, and a Redis stream."""
