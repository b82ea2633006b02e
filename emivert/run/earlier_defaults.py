"""Defaults may change between versions. A run that is resumed keeps those that it was begun with."""

import dataclasses
import logging
from collections.abc import Mapping
from typing import Any

from emivert.inversion.settings import Settings
from emivert.run.experiment import Experiment, prepare
from emivert.spec import Spec, load

Key = tuple[str, str]
"""A section of the spec, and a key in it."""


def left_to_the_program(experiment: Experiment, keep_iterations: bool) -> list[Key]:
    """The keys that have defaults, and that this spec does not state."""
    tree = experiment.spec.plain()
    keys = [("solver", field.name) for field in dataclasses.fields(Settings)]
    keys += [("regularizer", key) for key in experiment.spec.regularizer.known_keys()]
    keys += [("geometry", "background")]
    keys += [("geometry", axis) for axis in experiment.geometry.axes if "cells" not in tree["geometry"]]
    keys = [key for key in keys if keep_iterations or key != ("solver", "iterations")]
    return [(section, key) for section, key in keys if tree[section].get(key, "auto") == "auto"]


def with_earlier_defaults(
    now: Mapping[str, Any], before: Mapping[str, Any], keys: list[Key]
) -> dict[str, Any]:
    """The settings of `now` by dotted key, but those of `before` under these keys."""

    def is_default(dotted: str) -> bool:
        # A start from a file or a material was typed: the program never chooses one.
        return tuple(dotted.split(".")[:2]) in keys and not dotted.startswith("solver.start.")

    stated = {key: value for key, value in now.items() if not is_default(key)}
    return stated | {key: value for key, value in before.items() if is_default(key)}


def with_choices_of(recorded: Spec, experiment: Experiment, keys: list[Key]) -> Experiment:
    """The experiment again, with these keys as the recorded spec has them."""
    earlier, tree = recorded.plain(), experiment.spec.plain()
    for section, key in keys:
        if key in earlier[section]:
            tree[section][key] = earlier[section][key]
    silenced = logging.root.manager.disable
    logging.disable(logging.WARNING)  # The spec's doubts have been told once, and with their lines.
    try:
        return prepare(load({key: value for key, value in tree.items() if value}), "invert")
    finally:
        logging.disable(silenced)
