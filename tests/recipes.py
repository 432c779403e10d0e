"""Running the code of a section of the docs."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def names_after(page, heading):
    """Those that the first block of code under the heading leaves."""
    _, section = (DOCS / page).read_text().split(f"# {heading}\n")
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", section)[1], names)
    return names
