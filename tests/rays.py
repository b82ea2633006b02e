"""A geometry and a file format that are unlike any in the package, written as a newcomer would add them.

The datum is the conductance ∫σ dl along a straight ray between two boreholes. There are no waves and no
integral equation, the axes have other names, and a line of the file holds a ray's ends and its datum.
"""

import numpy as np

from emivert.io.formats import Format, Measured
from emivert.model.dispersion import loss_scale
from emivert.model.survey import Data, LineSource, Survey
from emivert.numerics.communicator import SERIAL
from emivert.physics.protocol import Footprint, Geometry


class Rays:
    """The problem is linear, so one class serves as the physics, the linearisation and the sensitivity."""

    comm = SERIAL

    def __init__(self, scene, medium=None):
        self.scene, self.medium, survey, grid = scene, medium, scene.survey, scene.grid
        starts = np.array([source.position for source in survey.sources])[survey.source]
        lengths = np.zeros((len(survey), grid.size))
        for row, (start, end) in enumerate(zip(starts, survey.position, strict=True)):
            cells = np.ravel_multi_index(grid.cells_at(np.linspace(start, end, 41)[1::2]), grid.shape)
            np.add.at(lengths[row], cells, np.linalg.norm(end - start) / len(cells))
        self.matrix = lengths / (1j * loss_scale(survey.frequency))[:, None]
        self.predicted = lengths @ medium.conductivity.ravel() + 0j if medium else None

    def operators(self):
        return ()

    def linearise(self, medium, near=None, noise=0):
        return Rays(self.scene, medium)

    def sensitivity(self, receivers_in):
        return self

    def blocks(self, wanted=None):
        yield np.arange(len(self.matrix)), self.matrix

    def apply(self, change, spectra):
        return (self.matrix * (spectra[:, self.scene.survey.frequency_index].T @ change)).sum(axis=1)

    def adjoint(self, residual, spectra):
        return ((spectra[:, self.scene.survey.frequency_index] * residual.conj()) @ self.matrix).real

    def second_order(self, residual, spectra):
        return np.zeros_like

    def fields(self):
        return None


GEOMETRY = Geometry(
    kind="rays",
    axes=("east", "up"),
    measures="conductance",
    datum="conductance along a ray",
    units="S/m",
    sources=("line_source",),
    gains=(),
    build=lambda scene, accuracy, comm: Rays(scene),
    footprint=lambda scene, accuracy: Footprint(
        scene.grid.size, 16, 16 * scene.grid.size * len(scene.survey)
    ),
    integral_equation=False,
    is_diffusive=lambda scene: True,
    conductivity_scale="log",
)


def read(request):
    table = np.loadtxt(request.files[0])
    starts, source = np.unique(table[:, :2], axis=0, return_inverse=True)
    sources, rows = tuple(LineSource(tuple(start)) for start in starts.tolist()), np.ones(len(table))
    survey = Survey(sources, 1e3 * rows, source.ravel(), table[:, 2:4], np.zeros(len(table), int))
    return Measured(Data(survey, table[:, 4] + 0j, 0 * rows, is_real=rows > 0))


FORMAT = Format(
    description="a list of rays",
    measures=("conductance",),
    recognises=lambda opening: opening.text.startswith("# rays"),
    read=read,
)
