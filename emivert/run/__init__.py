"""One run wired together: synthesis, inversion, checkpoints and sweeps."""
