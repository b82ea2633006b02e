"""Contrast source inversion (van den Berg, Bloemenkamp and Zwamborn), with multiplicative regularization."""

from emivert.inversion.csi.blocks import memory
from emivert.inversion.csi.method import ContrastSourceInversion

__all__ = ["ContrastSourceInversion", "memory"]
