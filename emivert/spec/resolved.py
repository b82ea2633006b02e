"""The spec as it was really run: in SI, with whole paths, and with every choice filled in."""

from typing import Any

import numpy as np

from emivert.inversion.settings import Settings
from emivert.model.scene import Scene
from emivert.numerics.arrays import RealArray
from emivert.spec import yaml_text
from emivert.spec.root import Spec
from emivert.spec.solver import as_keys


def resolved_yaml(spec: Spec, scene: Scene, chosen: Settings | None = None) -> str:
    """Running it from any folder repeats the run."""
    tree = spec.plain()
    del tree["sweep"]
    tree["geometry"] = _geometry(spec, scene)
    if chosen:
        solver = as_keys(chosen)
        tree["regularizer"] = solver.pop("regularizer")
        tree["solver"] = _in_order(tree["solver"] | solver, spec.solver.known_keys())
    tree = {key: value for key, value in tree.items() if value}
    return yaml_text.dump(tree)


def _geometry(spec: Spec, scene: Scene) -> dict[str, Any]:
    section = spec.geometry.plain()
    if not spec.geometry.gives_grid:
        section.pop("cells", None)
        section |= {
            axis: {"edges": _series(e)} for axis, e in zip(scene.grid.axes, scene.grid.edges, strict=True)
        }
    given = spec.geometry.background
    if not (given and given.gives_material):
        section["background"] = scene.background.material.amounts | section.get("background", {})
    return _in_order(section, ["kind", *scene.grid.axes, *spec.geometry.known_keys()])


def _series(values: RealArray) -> Any:
    first, last = values[[0, -1]].tolist()
    is_even = np.isfinite(last - first) and np.array_equal(values, np.linspace(first, last, len(values)))
    return {"from": first, "to": last, "count": len(values)} if is_even else values.tolist()


def _in_order(section: dict[str, Any], keys: list[str]) -> dict[str, Any]:
    return {key: section[key] for key in keys if key in section}
