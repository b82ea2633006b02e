"""A true model: shapes painted in order, and the volume average of the picture over each cell.

Cells are first cut along every flat face, which makes boxes and beds exact however they overlap. Pieces that
a curved edge crosses are then divided further, and all the shapes painted again on their parts.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from emivert.model.dispersion import Relaxation, Tabulated, Term
from emivert.model.grid import Grid
from emivert.model.medium import PROPERTIES, Background, Medium
from emivert.model.shapes import Cells, Shape
from emivert.numerics.arrays import IndexArray, RealArray

_PARTS_IN_ALL = 2**20
_PARTS_AT_ONCE = 2**16
_PARTS_ALONG_AN_AXIS = 4, 32
_FAR = 1e12
"""Metres that stand for infinity, so that an infinite cell takes the value beyond every face."""


@dataclass(frozen=True)
class Stroke:
    """A shape, and the properties that it sets."""

    shape: Shape
    properties: Mapping[str, float]
    debye: Mapping[Relaxation, float] | None = None
    """Strengths, which replace every relaxation beneath. With None, those stay."""

    def amounts(self, beneath: Iterable[Term]) -> dict[Term, float]:
        """What the stroke sets, given the terms that it is painted over."""
        cleared = {term: 0.0 for term in beneath if _is_replaced(term, self.properties, self.debye)}
        return dict([*cleared.items(), *self.properties.items(), *(self.debye or {}).items()])

    def reaches(self, grid: Grid) -> bool:
        spans = zip(self.shape.bounds, grid.edges, strict=True)
        return all(low < edges[-1] and high > edges[0] for (low, high), edges in spans)


@dataclass(frozen=True, eq=False)
class Target:
    """Strokes over the background, or over `arrays`; then ± `jitter`, uniformly, in each model cell."""

    grid: Grid
    background: Background
    strokes: tuple[Stroke, ...] = ()
    arrays: Mapping[Term, RealArray] = field(default_factory=dict)
    jitter: Mapping[str, float] = field(default_factory=dict)
    seed: int = 0
    radial_axis: str | None = None
    """The axis, if any, along which a cell is a ring whose volume grows with its radius."""
    keeps_faces: bool = False
    """Whether a refined grid also gets an edge at every flat face."""

    def finer_grid(self, refine: int) -> Grid:
        fine = self.grid.refined(refine)
        return self._cut_at_faces(fine) if self.keeps_faces and refine > 1 else fine

    def paint(self, refine: int = 1) -> Medium:
        """The medium on `finer_grid(refine)`."""
        fine = Grid(self.grid.axes, tuple(e.clip(-_FAR, _FAR) for e in self.finer_grid(refine).edges))
        pieces = self._cut_at_faces(fine)
        owners = _owners(self.grid, pieces)
        values = self.background.on(pieces).amounts
        values |= {term: 0 * each for term, each in values.items() if _is_replaced(term, self.arrays, None)}
        values |= {term: array[np.ix_(*owners)] for term, array in self.arrays.items()}
        for stroke in self.strokes:
            values |= {term: np.zeros(pieces.shape) for term in stroke.debye or () if term not in values}
        samples = [centres[owner] for centres, owner in zip(self.grid.centres, owners, strict=True)]
        self._paint_pieces(values, pieces, samples)
        values = {term: _average(each, pieces, fine, self.radial_axis) for term, each in values.items()}
        for name, size in self.jitter.items():
            random = np.random.default_rng([self.seed, PROPERTIES.index(name)])
            values[name] += random.uniform(-size, size, self.grid.shape)[np.ix_(*_owners(self.grid, fine))]
        return Medium.of(values)

    def _cut_at_faces(self, fine: Grid) -> Grid:
        """The grid with an edge at every bound of a shape or a bed, unless they are too many to afford."""
        all_edges = []
        for axis, edges in enumerate(fine.edges):
            spans = [stroke.shape.bounds[axis] for stroke in self.strokes]
            spans += [bed.z for bed in self.background.beds if axis == len(fine.axes) - 1]
            faces = np.sort([face for span in spans for face in span if edges[0] < face < edges[-1]])
            rounding = 1e-9 * self.grid.widths[axis].min()
            faces = faces[np.diff(faces, prepend=-np.inf) > rounding]
            above = np.searchsorted(edges, faces)
            apart = np.minimum(edges[above] - faces, faces - edges[above - 1]) > rounding
            all_edges.append(np.insert(edges, above[apart], faces[apart]))
        pieces = Grid(fine.axes, tuple(all_edges))
        return pieces if pieces.size < 2 * fine.size + _PARTS_IN_ALL else fine

    def _paint_pieces(self, values: dict[Term, RealArray], pieces: Grid, samples: list[RealArray]) -> None:
        windows = [self._window(stroke.shape, pieces) for stroke in self.strokes]
        blocks = [_block(pieces, samples, window) for window in windows]
        curved = np.zeros(pieces.shape, bool)
        for stroke, window, cells in zip(self.strokes, windows, blocks, strict=True):
            if curved[window].size:
                curved[window] |= stroke.shape.curves_through(cells)
        cut = np.nonzero(curved)
        ground = {name: values[name][cut] for name in values}

        for stroke, window, cells in zip(self.strokes, windows, blocks, strict=True):
            share = stroke.shape.share(cells)
            for name, value in stroke.amounts(values).items():
                values[name][window] = _blend(values[name][window], value, share)

        count, dimensions = len(cut[0]), len(cut)
        parts = int(np.clip((_PARTS_IN_ALL / max(count, 1)) ** (1 / dimensions), *_PARTS_ALONG_AN_AXIS))
        step = _PARTS_AT_ONCE // parts**dimensions
        for batch in (slice(start, start + step) for start in range(0, count, step)):
            index = tuple(along[batch] for along in cut)
            cells = _divided(pieces, samples, index, parts)
            inside = {name: ground[name][batch].reshape(-1, *[1] * dimensions) for name in values}
            for stroke, window in zip(self.strokes, windows, strict=True):
                if all(i.max() >= w.start and i.min() < w.stop for i, w in zip(index, window, strict=True)):
                    share = stroke.shape.share(cells)
                    for name, value in stroke.amounts(values).items():
                        inside[name] = _blend(inside[name], value, share)
            for name, painted in inside.items():
                for axis, axis_name in enumerate(pieces.axes):
                    if painted.shape[axis + 1] > 1:
                        volume = _measure(axis_name == self.radial_axis, cells.low[axis], cells.high[axis])
                        weight = volume / volume.sum(axis + 1, keepdims=True)
                        painted = (painted * weight).sum(axis + 1, keepdims=True)
                values[name][index] = painted.ravel()

    def _window(self, shape: Shape, pieces: Grid) -> tuple[slice, ...]:
        """The pieces of every model cell that the shape's bounds reach."""
        window = []
        for (low, high), model, edges in zip(shape.bounds, self.grid.edges, pieces.edges, strict=True):
            first = max(int(np.searchsorted(model, low, "right")) - 1, 0)
            last = min(int(np.searchsorted(model, high)), len(model) - 1)
            window.append(slice(*np.searchsorted(edges, model[[first, last]].clip(-_FAR, _FAR))))
        return tuple(window)


def _is_replaced(term: Term, properties: Mapping, debye: Mapping | None) -> bool:
    """A property that is given takes the place of a table's, and relaxations that of other relaxations."""
    if isinstance(term, Tabulated):
        return term.name in properties
    return isinstance(term, Relaxation) and debye is not None


def _blend(under: RealArray, value: float, share: RealArray) -> RealArray:
    """Exactly `under` where the share is 0, and exactly `value` where it is 1."""
    return under * (1 - share) + value * share


def _measure(is_radial: bool, low: RealArray, high: RealArray) -> RealArray:
    """What an interval adds to a volume: a ring's grows with its radius."""
    return (high - low) * (high + low) if is_radial else high - low


def _owners(coarse: Grid, fine: Grid) -> list[IndexArray]:
    """Along each axis, the coarse cell that holds each fine one."""
    pairs = zip(coarse.edges, fine.edges, strict=True)
    return [np.searchsorted(outer, inner[:-1], "right") - 1 for outer, inner in pairs]


def _block(pieces: Grid, samples: list[RealArray], window: tuple[slice, ...]) -> Cells:
    sides = [edges[:-1] for edges in pieces.edges], [edges[1:] for edges in pieces.edges], samples
    return Cells(*(np.ix_(*(x[part] for x, part in zip(side, window, strict=True))) for side in sides))


def _divided(pieces: Grid, samples: list[RealArray], index: tuple[IndexArray, ...], parts: int) -> Cells:
    """The parts of the listed pieces, as (piece, part along the first axis, along the second, ...)."""
    low, high, sample = [], [], []
    for axis, (edges, along) in enumerate(zip(pieces.edges, index, strict=True)):
        cuts = np.linspace(edges[along], edges[along + 1], parts + 1, axis=1)
        shape = (len(along), *(-1 if other == axis else 1 for other in range(len(index))))
        low.append(cuts[:, :-1].reshape(shape))
        high.append(cuts[:, 1:].reshape(shape))
        sample.append(samples[axis][along].reshape(shape))
    return Cells(tuple(low), tuple(high), tuple(sample))


def _average(values: RealArray, pieces: Grid, grid: Grid, radial_axis: str | None) -> RealArray:
    for axis, (name, inner, outer) in enumerate(zip(grid.axes, pieces.edges, grid.edges, strict=True)):
        if len(inner) > len(outer):
            starts = np.searchsorted(inner, outer[:-1])
            counts = np.diff(starts, append=len(inner) - 1)
            parts, wholes = (_measure(name == radial_axis, edges[:-1], edges[1:]) for edges in (inner, outer))
            weight = parts / wholes.repeat(counts)
            # Averaging the departures from the first piece leaves a uniform cell exact.
            along_last = np.moveaxis(values, axis, -1)
            first = along_last[..., starts]
            mean = first + np.add.reduceat((along_last - first.repeat(counts, -1)) * weight, starts, -1)
            values = np.moveaxis(mean, -1, axis)
    return np.ascontiguousarray(values)
