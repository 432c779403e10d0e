import ast

from launch import ROOT

ROWS = [
    "_version arrays wrapping errors text output bases laws geometry",
    "parallel",
    "matrices",
    "factors",
    "problem",
    "bounds region",
    "public gallery",
    "verify",
    "slepc",
    "search methods",
    "hook",
    "tracking",
    "results",
    "structures pictures",
    "calls",
    "readers cli __init__ __main__",
]
ROW_OF = {name: row for row, names in enumerate(ROWS) for name in names.split()}


def test_each_place_imports_only_from_the_rows_above_it():
    upward = []
    for path in (ROOT / "pepregion").rglob("*.py"):
        parts = path.relative_to(ROOT / "pepregion").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                places = [node.module.split(".")[0]] if node.module else [alias.name for alias in node.names]
                upward += [(parts, place) for place in places if ROW_OF[place] > ROW_OF[parts[0]]]
    assert not upward
