import math

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from emivert.spec.yaml_text import YamlError, dump, parse


def test_scalars_are_read_as_yaml_1_2_does():
    tree = parse("[1e9, 010, no, 1:30, 0x10, -.inf, .5, true, ~, '7', 2024-01-01]").tree
    assert tree == [1e9, 10, "no", "1:30", 16, -math.inf, 0.5, True, None, "7", "2024-01-01"]


def test_a_title_or_a_file_stays_as_typed():
    assert parse("title: 1.10\ndata: {file: 007}").tree == {"title": "1.10", "data": {"file": "007"}}


def test_a_repeated_key_is_noted_with_both_lines():
    assert parse("a:\n  b: 1\n  c: 2\n  b: 3").repeats == [("a.b", 2, 4)]


def test_aliases_are_copies_and_merges_give_way():
    tree = parse("a: &base {x: [1], y: 2}\nb: {<<: *base, y: 3}").tree
    assert tree["b"] == {"x": [1], "y": 3}
    assert tree["b"]["x"] is not tree["a"]["x"]


def laughs(levels):
    rows = [f"k{n + 1}: &k{n + 1} [{', '.join([f'*k{n}'] * 9)}]" for n in range(levels)]
    return "\n".join(["k0: &k0 [1]", *rows])


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("a: 1\nb: !!python/object/apply:os.getcwd []", 2, "tag"),
        ("a:\n\tb: 1", 2, "tabs"),
        ("title: a: b", 1, "quotes"),
        ("a: [1, 2\nb: 3", 2, "bracket"),
        ("a: 1\n---\nb: 2", 3, "second document"),
        ("a: &loop [*loop]", 1, "anchor"),
        ("a: 1\nfile: *.edi", 2, "quotes around a pattern"),
        ("file: [*_1.edi]", 1, "quotes around a pattern"),
        ("file: {source}_{receiver}.s2p", 1, "quotes around a pattern"),
        ('file: "C:\\Users\\a.edi"', 1, "write / between folders"),
        ("interval: [2400, 2600] ft", 1, "its own unit"),
        ("```yaml\na: 1\n```", 1, "remove the lines"),
        ("? [1]\n: 2", 1, "plain word"),
        ("a: \x07", 1, "not allowed"),
        ("[" * 5000, 1, "limit of 20"),
        ("a: &a " + "[" * 15 + "]" * 15 + "\nb: " + "[" * 15 + "*a" + "]" * 15, 2, "limit of 20"),
        (laughs(12), 7, "limit of 200,000"),
        ("a: &a 1\nb: [" + "*a, " * 1001 + "]", 2, "limit of 1000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_text_is_refused_at_its_line(text, line, cause):
    with pytest.raises(YamlError, match=cause) as caught:
        parse(text)
    assert caught.value.line == line


awkward = st.sampled_from(["1e9", "010", "no", "null", "", "a: b", "- x", "5 %", "\n", "\xa0", "0o7"])
leaves = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text() | awkward


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.dictionaries(st.sampled_from("abc"), leaves | st.lists(leaves, max_size=3)))
def test_what_is_dumped_reads_back_under_either_yaml(tree):
    assert parse(dump(tree)).tree == tree
    assert yaml.safe_load(dump(tree)) == tree
