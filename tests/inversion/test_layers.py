"""Every method, on a grid that the ground's surface cuts."""

import pytest

import emivert
from emivert.inversion.registry import METHODS

SMALL = [
    "geometry={kind: tm2d, x: [-0.15, 0.15], y: [-0.18, 0.02], cells: [9, 6], "
    "background: {layers: [{y: [-.inf, 0], permittivity: 5, conductivity: 10 mS/m}]}}",
    "frequencies=[250 MHz, 500 MHz]",
    "illumination.at.line.count=4",
    "receivers.line.count=8",
    "target.shapes=[{shape: disc, center: [0.02, -0.07], radius: 0.06, permittivity: 4}]",
]


@pytest.mark.parametrize("method", METHODS)
def test_the_image_improves(configs, method):
    changes = [*SMALL, f"solver.method={method}", "output.appraisal=false"]
    result = emivert.invert(emivert.load(configs / "buried_mines.yaml", changes), threads=1)
    assert result.history["contrast_error"][result.model_iteration] < 0.85
