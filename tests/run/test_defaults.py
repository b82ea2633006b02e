"""What `auto` chooses is said truly, and stating it changes nothing."""

import pytest
import yaml

from emivert.run.inversion import chosen_settings
from emivert.run.synthesis import stand_in_data
from emivert.spec.solver import as_keys
from tests.cli.running import emivert
from tests.spec.specs import ready

IMAGES = ["austria", "te_pipe", "buried_mines", "two_spheres"]
EXAMPLES = [*IMAGES, "induction_smooth", "mt_layer", "mt_line", "well_arrays"]


def choices(spec):
    experiment = ready(spec)
    return as_keys(chosen_settings(experiment, stand_in_data(experiment)))


@pytest.mark.parametrize("name", EXAMPLES)
def test_stating_any_one_default_changes_no_other(name, configs):
    spec = yaml.safe_load((configs / f"{name}.yaml").read_text("utf-8")) | {"solver": {}, "regularizer": {}}
    chosen = choices(spec)
    for key, value in chosen["regularizer"].items():
        assert choices(spec | {"regularizer": {key: value}}) == chosen, key
    for key in chosen.keys() - {"regularizer", "method"}:
        assert choices(spec | {"solver": {key: chosen[key]}}) == chosen, key


def test_check_names_no_method_that_the_synthesis_may_overturn(configs):
    assert (
        "cannot tell yet" in emivert("check", configs / "te_pipe.yaml", "--set=noise={absolute: 0.01}").stdout
    )
