"""Small results with known contents, made without any physics, and ways to read a figure."""

import io
from dataclasses import replace

import numpy as np
from matplotlib.text import Text

from emivert.model.grid import Grid
from emivert.model.medium import Background, Bed, Borehole, Material, Medium
from emivert.model.result import Result
from emivert.model.sounding import impedance_of, sounding
from emivert.model.survey import Data, Loop, PlaneWave, Survey

HISTORY = {
    "iteration": np.arange(3),
    "rre": np.array([1, 0.1, 0.2]),
    "rms": np.array([20, 2, 4.0]),
    "mse": np.array([0.5, 0.25, 0.3]),
}


def _result(geometry, grid, background, data, target):
    """An inversion that finds 80 % of the truth's contrast, and predicts 90 % of each datum."""
    if isinstance(data, Survey):
        data = Data(data, np.exp(1j * np.arange(len(data))) * 2e-3, np.full(len(data), 1e-4))
    model = Medium.unstack(0.8 * target.stack() + 0.2 * background.on(grid).stack(), grid)
    return Result(
        command="invert",
        geometry=geometry,
        spec="",
        grid=grid,
        background=background,
        data=data,
        data_units="V/m",
        target=target,
        method="dbim",
        model=model,
        model_iteration=1,
        predicted=0.9 * data.observed,
        history=HISTORY,
    )


def plane(conductivity=0.0):
    grid = Grid.even({"x": (-1, 1), "y": (-0.5, 0.5)}, (8, 4))
    target = Background().on(grid)
    target.permittivity[6, 1], target.conductivity[2, 2] = 3, conductivity
    angles = np.radians(np.arange(300, 421, 20))
    arc = 3 * np.column_stack([np.cos(angles), np.sin(angles)])
    survey = Survey.complete([PlaneWave((1, 0))], [arc], [4e8])
    return _result("tm2d", grid, Background(), survey, target)


def volume():
    grid = Grid.even(dict.fromkeys("xyz", (0, 0.1)), (10, 10, 10))
    target = Background().on(grid)
    target.permittivity[1:4, 1:4, 6:9], target.permittivity[6:9, 6:9, 1:4] = 3, 2
    survey = Survey.complete([PlaneWave((1, 0, 0))], [np.eye(3)], [4e8], components=3)
    return _result("vector3d", grid, Background(), survey, target)


def well(conductivity=50.0, frequencies=(2e4,)):
    grid = Grid.even({"rho": (0.2, 0.6), "z": (-0.3, 0.3)}, (4, 6))
    background = Background(
        Material(1, 0.1), (Bed((0.1, np.inf), Material(1, 0.5)),), Borehole(0.1, Material(1, 2))
    )
    target = background.on(grid)
    target.conductivity[1, 2] = conductivity
    heights = np.linspace(-1, 1, 5)
    receivers = [np.array([[0.05, z - 0.3], [0.05, z + 0.4]]) for z in heights]
    survey = Survey.complete([Loop((0.05, z)) for z in heights], receivers, frequencies)
    return _result("axisymmetric", grid, background, survey, target)


def layers(conductivity=0.1):
    """The data are those of a half-space of 100 Ω·m."""
    frequency = np.array([0.1, 10, 1000])
    impedance = impedance_of(frequency, 100, 45)
    grid = Grid(("depth",), (np.array([0, 100, 300, 1000.0]),))
    target = Medium(np.ones(3), np.array([0.01, conductivity, 0.01]))
    data = sounding(frequency, impedance, 0.05 * abs(impedance))
    return _result("layered1d", grid, Background(Material(1, 0.01)), data, target)


def as_forward(result):
    survey = result.data.survey
    shape = (len(survey.frequencies), max(1, len(survey.sources)), *[3] * (result.geometry == "vector3d"))
    fields = np.ones((*shape, *result.grid.shape)) * np.linspace(1, 2, result.grid.shape[-1]) + 0j
    return replace(
        result, command="forward", fields=fields, model=None, predicted=None, history={}, method=""
    )


def panels(figure):
    return {axes.get_title("left"): axes for axes in figure.axes}


def image(axes):
    """The cells' values, in the order of the grid's axes."""
    return axes.collections[0].get_array().T


def words(figure):
    return "\n".join(text.get_text() for text in figure.findobj(Text))


def rendered(figure):
    figure.savefig(io.BytesIO(), format="raw", dpi=30)
    return figure
