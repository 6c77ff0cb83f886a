"""Study files as people save them."""

import json

import pytest

from simwright.studies.text import Unreadable, parse_json, parse_yaml

CLEAN = "problem:\n  name: Café\n  low: 1\n"
DOCUMENT = {"problem": {"name": "Café", "low": 1}}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_make_no_difference(encoding, line_end):
    as_json = json.dumps(DOCUMENT, indent="\t", ensure_ascii=False)
    for parse, text in ((parse_yaml, CLEAN), (parse_json, as_json)):
        assert parse(text.replace("\n", line_end).encode(encoding)) == DOCUMENT


@pytest.mark.parametrize(
    "content",
    [
        "problem:\t\n\t\n  name:\tCafé\t# a comment\n  low: 1\t".encode(),
        CLEAN.replace("  ", "\u00a0\u00a0").encode(),
        f"```yaml\n{CLEAN}```\n".encode(),
        "# Zoë\n".encode("cp1252") + CLEAN.encode(),
        "problem: {<<: {low: 1, name: other}, name: Café}".encode(),
    ],
)
def test_harmless_habits_make_no_difference(content):
    assert parse_yaml(content) == DOCUMENT


def test_text_stays_text_and_numbers_are_decimal():
    text = "a: [1e-3, 010, -08, 0x10, no, on, 1:30, 2024-01-31, TRUE, null, '5', =]\nchoices: [007, 7]\n1: 2"
    assert json.dumps(parse_yaml(text.encode())) == json.dumps(
        {
            "a": [0.001, 10, -8, 16, "no", "on", "1:30", "2024-01-31", True, None, "5", "="],
            "choices": ["007", 7],
            "1": 2,
        }
    )


@pytest.mark.parametrize(
    ("parse", "content", "words"),
    [
        (parse_yaml, CLEAN.encode("cp1252"), "line 2: .*save the file as UTF-8"),
        (parse_yaml, b"a:\n\tb: 1", "line 2: .*tab"),
        (parse_yaml, b"a: 1\nb: 2\na: 3", "line 3: .*'a' is given twice, first on line 1"),
        (parse_yaml, "a: 1\nb: [\u201cx\u201d]".encode(), "line 2: .*curly quote"),
        (parse_yaml, "a: 1\nb:\u00a02".encode(), "line 2: .*no-break"),
        (parse_yaml, b"a: {replications: 2,000}", "line 1: a comma cuts a number"),
        (parse_yaml, b"a: .inf", "line 1: .*no finite number"),
        (parse_yaml, b"a: 1\nb: \x01", "line 2: .*control character"),
        (parse_yaml, b"a: [1\nb: 2", "line 2: .*from line 1"),
        (parse_yaml, b"a: {seed}x: {{b}}", "line 1: "),
        (parse_json, '{\n"a": "é"}'.encode("cp1252"), "line 2: .*save the file as UTF-8"),
        (parse_json, b'{"a": 1,\n"a": 2}', "line 2: .*given twice"),
        (parse_json, "{\n\u201ca\u201d: 1}".encode(), "line 2: .*curly quote"),
        (parse_json, b'{"a": 1,}', "line 1: .*comma"),
        (parse_json, b"// mine\n{}", "line 1: JSON has no comments"),
    ],
)
def test_a_mistake_is_named_with_its_line(parse, content, words):
    with pytest.raises(Unreadable, match=words):
        parse(content)
