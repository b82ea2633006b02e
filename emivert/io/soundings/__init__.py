"""Magnetotelluric soundings: a reader for each format, and the one way from their tensors to data."""
