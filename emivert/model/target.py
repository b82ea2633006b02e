"""A true model: shapes painted in order, and the volume average of the picture over each cell.

Cells are first cut along every flat face, which makes boxes and beds exact however they overlap. Pieces that
a curved edge crosses are then divided further, and all the shapes painted again on their parts.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from emivert.model.cuts import Cuts
from emivert.model.dispersion import Relaxation, Tabulated, Term
from emivert.model.grid import Grid
from emivert.model.medium import PROPERTIES, Background, Medium
from emivert.model.shapes import Cells, Shape
from emivert.numerics.arrays import IndexArray, RealArray

_PARTS_IN_ALL = 2**20
_PARTS_AT_ONCE = 2**16
_PARTS_ALONG_AN_AXIS = 4, 32
_ROUNDING = 1e-9
_SLIVER = 1e-3
"""Of a cell. A flat face that cuts off less was typed to lie between cells, as 0.08333 is for 1/12."""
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
        values = self._beneath(pieces)
        self._paint_pieces(values, pieces, self._samples(pieces))
        values = {term: _average(each, pieces, fine, self.radial_axis) for term, each in values.items()}
        jitter = self._jitter(fine)
        return Medium.of({term: each + jitter.get(term, 0.0) for term, each in values.items()})

    def cuts(self, refine: int = 1) -> Cuts | None:
        """Those of `finer_grid(refine)`, if any. Where edges meet, the last one gives the normal."""
        fine = self.finer_grid(refine)
        samples, normals = self._samples(fine), np.zeros((*fine.shape, len(fine.axes)))
        for shape in (stroke.shape for stroke in self.strokes):
            window = self._window(shape, fine)
            if normals[window].size:
                block = _block(fine, samples, window)
                is_cut = shape.curves_through(block) | (np.abs(shape.share(block) - 0.5) < 0.5 - _SLIVER)
                within = np.nonzero(np.broadcast_to(is_cut, normals[window].shape[:-1]))
                index = tuple(along + part.start for along, part in zip(within, window, strict=True))
                normal = _normals(shape, _divided(fine, samples, index, 1))
                normals[index] = np.where(normal.any(axis=1, keepdims=True), normal, normals[index])
        index = np.nonzero(normals.any(axis=-1))
        if not len(index[0]):
            return None
        beneath, jitter = (
            {t: v[index] for t, v in each.items()} for each in (self._beneath(fine), self._jitter(fine))
        )
        count, parts = len(index[0]), _parts(len(index[0]), len(index)) // 2 * 2
        divided = _painted(beneath, self.strokes, _divided(fine, samples, index, parts))
        points = _painted(beneath, self.strokes, _specks(_divided(fine, samples, index, 3)))
        halves = {term: _halves(each) for term, each in divided.items()}
        points = {
            term: np.broadcast_to(each, (count, *[3] * len(index))).reshape(count, -1)
            for term, each in points.items()
        }
        for values in (halves, points):
            values |= {term: values[term] + each[:, None] for term, each in jitter.items()}
        return Cuts(
            np.ravel_multi_index(index, fine.shape), normals[index], Medium.of(halves), Medium.of(points)
        )

    def _jitter(self, fine: Grid) -> dict[Term, RealArray]:
        jitter: dict[Term, RealArray] = {}
        for name, size in self.jitter.items():
            random = np.random.default_rng([self.seed, PROPERTIES.index(name)])
            jitter[name] = random.uniform(-size, size, self.grid.shape)[np.ix_(*_owners(self.grid, fine))]
        return jitter

    def _beneath(self, fine: Grid) -> dict[Term, RealArray]:
        """What the strokes are painted over, with every term that they set."""
        values = self.background.on(fine).amounts
        values |= {term: 0 * each for term, each in values.items() if _is_replaced(term, self.arrays, None)}
        values |= {term: array[np.ix_(*_owners(self.grid, fine))] for term, array in self.arrays.items()}
        for stroke in self.strokes:
            values |= {term: np.zeros(fine.shape) for term in stroke.debye or () if term not in values}
        return values

    def _samples(self, fine: Grid) -> list[RealArray]:
        """Along each axis, the centre of the model cell that holds each fine one."""
        return [
            centres[each] for centres, each in zip(self.grid.centres, _owners(self.grid, fine), strict=True)
        ]

    def _cut_at_faces(self, fine: Grid) -> Grid:
        """The grid with an edge at every bound of a shape or a bed, unless they are too many to afford."""
        all_edges = []
        for axis, edges in enumerate(fine.edges):
            spans = [stroke.shape.bounds[axis] for stroke in self.strokes]
            spans += [bed.z for bed in self.background.beds if axis == len(fine.axes) - 1]
            faces = np.sort([face for span in spans for face in span if edges[0] < face < edges[-1]])
            rounding = _ROUNDING * self.grid.widths[axis].min()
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
        parts = _parts(count, dimensions)
        step = _PARTS_AT_ONCE // parts**dimensions
        for batch in (slice(start, start + step) for start in range(0, count, step)):
            index = tuple(along[batch] for along in cut)
            cells = _divided(pieces, samples, index, parts)
            strokes = [
                stroke
                for stroke, window in zip(self.strokes, windows, strict=True)
                if all(i.max() >= w.start and i.min() < w.stop for i, w in zip(index, window, strict=True))
            ]
            inside = _painted({name: each[batch] for name, each in ground.items()}, strokes, cells)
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


def _painted(
    beneath: Mapping[Term, RealArray], strokes: Iterable[Stroke], parts: Cells
) -> dict[Term, RealArray]:
    """The values in the parts of some cells, given those beneath each cell."""
    values = {term: each.reshape(-1, *[1] * len(parts.low)) for term, each in beneath.items()}
    for stroke in strokes:
        share = stroke.shape.share(parts)
        for term, value in stroke.amounts(values).items():
            values[term] = _blend(values[term], value, share)
    return values


def _normals(shape: Shape, cells: Cells) -> RealArray:
    """The direction in which the shape's share of each cell grows as the cell moves, or else zero."""
    wide = cells.scaled(1.5)  # So that an edge that only clips a corner still counts.
    count, slopes = len(cells.low[0]), []
    for axis, (low, high) in enumerate(zip(cells.low, cells.high, strict=True)):
        step = (high - low) / 100
        slope = (shape.share(wide.moved(axis, step)) - shape.share(wide.moved(axis, -step))) / step
        slopes.append(slope.reshape(count))
    normals = np.column_stack(slopes)
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    return normals / np.where(lengths, lengths, 1)


def _specks(thirds: Cells) -> Cells:
    """Specks just inside the corners of cells that are cut in three along each axis, and between those."""
    specks = thirds.scaled(1e-3)
    for axis, (low, high) in enumerate(zip(thirds.low, thirds.high, strict=True)):
        outwards = np.array([-0.499, 0, 0.499]).reshape(low.shape[1:])
        specks = specks.moved(axis, outwards * (high - low))
    return specks


def _halves(parts: RealArray) -> RealArray:
    """The means over the cells' halves, from (cell, part along the first axis, along the second, ...)."""
    axes, means = set(range(1, parts.ndim)), []
    for axis in sorted(axes):
        along = parts.mean(axis=tuple(axes - {axis})).repeat(2, axis=1)
        means.append(along.reshape(len(parts), 2, -1).mean(axis=2))
    return np.hstack(means)


def _parts(cells: int, dimensions: int) -> int:
    """Into how many each of so many cut cells is divided along an axis."""
    return int(np.clip((_PARTS_IN_ALL / max(cells, 1)) ** (1 / dimensions), *_PARTS_ALONG_AN_AXIS))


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
        shape = (len(along), *(parts if other == axis else 1 for other in range(len(index))))
        low.append(cuts[:, :-1].reshape(shape))
        high.append(cuts[:, 1:].reshape(shape))
        sample.append(samples[axis][along].reshape(-1, *[1] * len(index)))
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
