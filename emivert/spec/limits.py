"""How large a spec may be. Each limit is far above real use, and is checked before any work is done."""

MAX_SPEC_BYTES = 2_000_000
MAX_NESTING = 20
MAX_ALIASES = 1000
MAX_VALUES = 200_000
"""In the whole document, once its aliases are expanded."""
MAX_COUNT = 100_000
"""In one series or set of points; also sources in all, and cells along an axis."""
MAX_CELLS = 200_000_000
"""On the finest grid, after `subcells` and `refine`."""
MAX_DATA = 5_000_000
MAX_SWEEP_POINTS = 10_000
MAX_MISTAKES_SHOWN = 50
