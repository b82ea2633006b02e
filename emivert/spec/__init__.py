"""YAML to a validated, frozen spec in SI, with every mistake reported at its line."""

from emivert.spec.loading import SweepPoint, load, sweep_points
from emivert.spec.root import Spec
from emivert.spec.schema import json_schema

__all__ = ["Spec", "SweepPoint", "json_schema", "load", "sweep_points"]
