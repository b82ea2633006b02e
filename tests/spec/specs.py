"""Small valid specs to vary, and ways to see what is said about them."""

import pytest

from emivert.model.errors import InputError
from emivert.run.experiment import prepare
from emivert.spec import load

PLANE = {
    "geometry": {"kind": "tm2d", "x": [-0.5, 0.5], "y": [-0.5, 0.5], "cells": [12, 12]},
    "frequencies": "300 MHz",
    "illumination": {"kind": "plane_wave", "count": 4},
    "receivers": {"circle": {"radius": 2, "count": 8}},
    "target": {"shapes": [{"shape": "disc", "center": [0.1, 0], "radius": 0.3, "permittivity": 1.5}]},
}
SPACE = {
    "geometry": {"kind": "vector3d", "x": [-1, 1], "y": [-1, 1], "z": [-1, 1], "cells": 4},
    "frequencies": "30 MHz",
    "illumination": {"kind": "plane_wave", "direction": [0, 0, 2], "polarization": [1, 0, 0]},
    "receivers": {"sphere": {"radius": 3, "count": 5}},
    "target": {"shapes": [{"shape": "sphere", "center": [0, 0, 0], "radius": 0.5, "permittivity": 2}]},
}
WELL = {
    "geometry": {
        "kind": "axisymmetric",
        "rho": ["20 cm", "60 cm"],
        "z": [-0.3, 0.3],
        "cells": [4, 6],
        "background": {"conductivity": 0.1, "borehole": {"radius": "4 in", "resistivity": 1}},
    },
    "frequencies": "200 kHz",
    "illumination": {"kind": "loop", "radius": "5 cm", "z": [-0.5, 0, 0.5]},
    "receivers": {"radius": "4 cm", "offsets": [-0.25, 0.5]},
    "target": {"shapes": [{"shape": "box", "z": [0, 0.15], "conductivity": 1}]},
}
EARTH = {
    "geometry": {"kind": "layered1d", "depth": [0, 1000], "cells": 10, "background": {"resistivity": 100}},
    "frequencies": {"from": 1, "to": "1 kHz", "count": 4, "spacing": "log"},
    "target": {"shapes": [{"shape": "box", "depth": [200, 400], "resistivity": 10}]},
}


def ready(source, *overrides, command="check"):
    return prepare(load(source, overrides), command)


def refusal(source, *overrides, command="check"):
    with pytest.raises(InputError) as caught:
        ready(source, *overrides, command=command)
    return str(caught.value)


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path
