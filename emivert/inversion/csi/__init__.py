"""Contrast source inversion (van den Berg, Bloemenkamp and Zwamborn), with multiplicative regularization."""

from emivert.inversion.csi.method import ContrastSourceInversion, memory

__all__ = ["ContrastSourceInversion", "memory"]
