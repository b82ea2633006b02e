"""The spec as it was really run: in SI, with whole paths, and with every choice filled in."""

from typing import Any

from emivert.inversion.settings import Settings
from emivert.model.scene import Scene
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
            axis: {"edges": e.tolist()} for axis, e in zip(scene.grid.axes, scene.grid.edges, strict=True)
        }
    section.setdefault("background", scene.background.material.amounts)
    return _in_order(section, ["kind", *scene.grid.axes, *spec.geometry.known_keys()])


def _in_order(section: dict[str, Any], keys: list[str]) -> dict[str, Any]:
    return {key: section[key] for key in keys if key in section}
