"""YAML in which names stay text."""

from tests.helpers import market


def test_yaml_keeps_names_that_look_like_values(read):
    text = "students: {007: [no, NA], 1.10: [[NA, ~]], null: []}\nschools:\n"
    text += "  no: &same {capacity: 1.0, preferences: [007, 1.10, 'null']}\n  NA: {<<: *same, capacity: 2}\n"
    listed = ["007", "1.10", "null"]
    students = {"007": ["no", "NA"], "1.10": [["NA", None]], "null": []}
    assert read({"m.yaml": text}) == market(students, {"no": listed, "NA": listed}, NA=2)
