"""The geometries by name. Each module has a `GEOMETRY`, and is imported only when a spec asks for it."""

from importlib import import_module

from emivert.physics.protocol import Geometry

GEOMETRIES = {
    "tm2d": "emivert.physics.tm2d",
    "te2d": "emivert.physics.rooftop.te2d",
    "vector3d": "emivert.physics.rooftop.vector3d",
    "axisymmetric": "emivert.physics.axisymmetric",
    "well": "emivert.physics.well",
    "layered1d": "emivert.physics.layered1d",
    "section": "emivert.physics.layered1d.section",
}


def geometry(kind: str) -> Geometry:
    return import_module(GEOMETRIES[kind]).GEOMETRY
