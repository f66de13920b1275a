"""What the tests and the benchmarks share: sample markets, oracles and a twin to drive."""
