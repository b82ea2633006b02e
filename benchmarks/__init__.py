"""Long runs and timings. Run each from the root of a checkout: `python -m benchmarks.NAME`."""
