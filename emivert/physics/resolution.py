"""How finely a grid samples the fields."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from emivert.model.medium import Material
from emivert.model.scene import Scene
from emivert.model.target import Target

Place = Literal["background", "target"]


@dataclass(frozen=True)
class Resolution:
    """The field cells in one wavelength or skin depth, whose `length` is in metres."""

    cells: float
    scale: Literal["wavelength", "skin depth"]
    length: float
    frequency: float
    place: Place

    @property
    def needed(self) -> float:
        """About one cell a radian, whether of phase or of decay. With fewer the fields are far off."""
        return 6.0 if self.scale == "wavelength" else 1.0


def resolution_of(scene: Scene, target: Target | None) -> Resolution:
    """At the highest frequency, in the material for which the grid is coarsest."""
    frequency = float(scene.survey.frequency.max())
    # A graded grid is coarse only where the highest frequency no longer reaches.
    width = max(float(widths.min()) for widths in scene.grid.widths) / scene.subcells
    found = []
    for place, material in _materials(scene, target):
        wavenumber, permittivity = material.wavenumber(frequency), material.complex_permittivity(frequency)
        if permittivity.imag > permittivity.real:
            length = 1 / wavenumber.imag
            found.append(Resolution(length / width, "skin depth", length, frequency, place))
        else:
            length = 2 * math.pi / wavenumber.real
            found.append(Resolution(length / width, "wavelength", length, frequency, place))
    return min(found, key=lambda resolution: resolution.cells / resolution.needed)


def _materials(scene: Scene, target: Target | None) -> Iterator[tuple[Place, Material]]:
    for material in scene.background.materials_in(scene.grid):
        yield "background", material
        if target:
            ground = material.amounts | {term: float(each.max()) for term, each in target.arrays.items()}
            yield "target", Material.of(ground)
            for stroke in target.strokes:
                if stroke.reaches(scene.grid):
                    yield "target", Material.of(ground | stroke.amounts(ground))
