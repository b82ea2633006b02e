"""The geometries, behind one protocol."""
