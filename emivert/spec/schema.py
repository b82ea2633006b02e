"""The JSON Schema of a spec, for editors. It knows keys and kinds of value; `load` knows the rest."""

from typing import Any

from emivert.physics import registry
from emivert.spec.root import Spec


def json_schema() -> dict[str, Any]:
    axes = dict.fromkeys(axis for kind in registry.GEOMETRIES for axis in registry.geometry(kind).axes)
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "emivert spec"}
    return heading | _as_typed(Spec.model_json_schema(), list(axes))


def _as_typed(schema: Any, axes: list[str]) -> Any:
    """With a key for each axis of any geometry in the place of `extents`, and no names of classes."""
    if isinstance(schema, list):
        return [_as_typed(item, axes) for item in schema]
    if not isinstance(schema, dict):
        return schema
    schema = {
        key: _as_typed(value, axes)
        for key, value in schema.items()
        if not (key == "title" and isinstance(value, str)) and not (key == "default" and value is None)
    }
    if extents := schema.get("properties", {}).pop("extents", None):
        schema["properties"] |= dict.fromkeys(axes, extents["additionalProperties"])
        schema["required"].remove("extents")
    return schema
