"""The paper's experiments, its claims beside our measurements, and the report on both."""
