"""Plain values: grids, media, surveys, data and results."""
