"""Convolution, Krylov solvers, threads and reductions. Knows no physics."""
