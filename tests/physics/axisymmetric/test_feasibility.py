import tracemalloc

import numpy as np
import pytest

from emivert.model.medium import Background
from emivert.physics.axisymmetric import GEOMETRY
from emivert.physics.protocol import Accuracy
from tests.physics.axisymmetric.scenes import bed, log, mud, painted, physics, rock

PLAIN = Background(rock(0.1))
REFUSED = {
    "a negative rho": (log(PLAIN, rho=(-0.1, 0.5)), "geometry.rho", "distance from the axis"),
    "a region in the mud": (
        log(Background(borehole=mud(1, radius=0.25))),
        "geometry.rho",
        "inside the borehole",
    ),
    "a transmitter on the axis": (log(PLAIN, radii=(0, 0.05)), "illumination", "positive radius"),
    "a receiver on the axis": (log(PLAIN, radii=(0.05, 0)), "receivers", "positive radius"),
    "opaque mud": (log(Background(borehole=mud(1e4)), 1e8), "frequencies", "skin depths"),
    "too many wavelengths": (
        log(Background(rock(0, 80)), 1e8, rho=(25, 8600)),
        "geometry.rho",
        "radial modes",
    ),
}


@pytest.mark.parametrize(("scene", "key", "words"), REFUSED.values(), ids=REFUSED)
def test_refused_by_name(scene, key, words):
    (mistake,) = GEOMETRY.mistakes(scene)
    assert mistake.key == key
    assert words in mistake.message


@pytest.mark.parametrize(("beds", "subcells"), [(0, 3), (0, 8), (12, 5)])
def test_footprint_is_near_the_peak(beds, subcells):
    layers = tuple(bed(0.1 * n - 0.63, 0.1 * n - 0.53, n + 1) for n in range(beds))
    scene = log(Background(rock(0.1), layers, mud(1)), subcells=subcells, heights=np.arange(8) / 10)
    footprint = GEOMETRY.footprint(scene, Accuracy())
    medium = painted(scene, [((0.2, 0.4), (-0.1, 0.1), rock(3))])
    built = physics(scene)
    tracemalloc.start()
    present = built.linearise(medium)
    built.linearise(medium, present)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 1 / 1.5 < footprint.workspace / peak < 1.5
