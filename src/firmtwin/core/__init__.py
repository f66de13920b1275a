"""What every layer shares: errors, limits, field types, randomness and statistics."""
