"""One inversion for each combination of the values in a spec's `sweep`, all into one folder."""
