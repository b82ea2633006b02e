"""The JSON Schema and docs/spec.md, held to the code."""

import re
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import scipy.io

from emivert.inversion.registry import METHODS
from emivert.io.soundings.modes import MODES
from emivert.io.table import MAX_ROWS
from emivert.io.text import MAX_BYTES
from emivert.spec import json_schema, limits, load
from emivert.spec.yaml_text import parse
from tests.spec.specs import EARTH, PLANE, SPACE, WELL, ready, written

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "spec.md").read_text("utf-8")


@pytest.fixture(scope="module")
def schema():
    return json_schema()


def vocabulary(schema):
    """Every key and every choice."""
    if isinstance(schema, dict):
        yield from (*schema.get("properties", ()), *schema.get("enum", ()))
        schema = [
            *schema.get("properties", {}).values(),
            *(v for k, v in schema.items() if k != "properties"),
        ]
    for part in schema if isinstance(schema, list) else ():
        yield from vocabulary(part)


def test_the_schema_accepts_every_shipped_spec_and_resolved_ones(schema, configs):
    validator = jsonschema.Draft7Validator(schema)
    texts = [path.read_text("utf-8") for path in configs.rglob("*.yaml")]
    for text in texts + [ready(source).resolved_yaml() for source in (PLANE, SPACE, WELL, EARTH)]:
        validator.validate(parse(text).tree)


@pytest.mark.parametrize(
    "fault",
    [{"solvr": {}}, {"solver": {"method": "guess"}}, {"frequencies": "high"}, {"geometry": {"x": [0, 1]}}],
)
def test_the_schema_rejects_plain_mistakes(schema, fault):
    assert not jsonschema.Draft7Validator(schema).is_valid(PLANE | fault)


def test_the_choices_are_those_of_the_registries_and_readers(schema):
    assert {*METHODS, *MODES} <= set(vocabulary(schema))


def test_the_page_names_every_key_and_choice(schema):
    quoted = " ".join(re.findall(r"`([^`\n]+)`", PAGE))
    assert [
        w for w in set(vocabulary(schema)) if not re.search(rf"(?<!\w){re.escape(w)}(?!\w)", quoted)
    ] == []


def test_the_pages_tables_list_no_key_that_the_code_lacks(schema):
    first_cells = " ".join(re.findall(r"^\| (`[^|]+)\|", PAGE, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_cells)) <= set(vocabulary(schema))


def test_the_page_states_the_limits():
    counts = [limits.MAX_NESTING, limits.MAX_ALIASES, limits.MAX_VALUES, limits.MAX_COUNT, limits.MAX_CELLS]
    stated = [f"{count:,}" for count in (*counts, limits.MAX_DATA, MAX_ROWS, limits.MAX_SWEEP_POINTS)]
    for limit in stated + [f"{size // 10**6} MB" for size in (limits.MAX_SPEC_BYTES, MAX_BYTES)]:
        assert f"| {limit} |" in PAGE


@pytest.mark.parametrize("page", ["spec.md", "data.md"])
def test_the_pages_specs_are_valid_with_their_tables(tmp_path, page):
    text = (DOCS / page).read_text("utf-8")
    for name, rows in re.findall(r"```csv\n# (\S+)\n(.*?)```", text, re.DOTALL):
        written(tmp_path / name, rows)
    scans = np.random.default_rng(0).standard_normal((2, 8, 8, 11, 2)) @ [1, 1j]
    scipy.io.savemat(tmp_path / "scans.mat", {"scan": {"S": scans[0]}, "empty": {"S": scans[1]}})
    specs = re.findall(r"```yaml\n(.*?)```", text, re.DOTALL)
    assert specs
    for spec_text in specs:
        spec = load(written(tmp_path / "a.yaml", spec_text))
        if not spec.data or spec.data.file.suffix in (".csv", ".mat"):
            assert len(ready(spec.path).scene.survey)
