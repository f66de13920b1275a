"""The authors' runs beside ours, the paper's claims beside our measurements, and the report."""
