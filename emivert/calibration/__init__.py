"""From what an instrument measured to the scattered field of unit sources, and how closely to fit it."""
