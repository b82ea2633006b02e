"""Electromagnetic inversion: microwave imaging, induction logging and sounding."""
