"""What the data say of each cell of an image."""
