"""The terms of a Prony series, from a small table of numbers."""

import re

from ..errors import InputError
from ..laws import Prony
from .streams import as_text, bad_line, opened

_COLUMNS = "a modulus and a positive relaxation time"
# A spreadsheet's #N/A or #DIV/0! is none.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?A]).*")


def read_prony(path: str) -> Prony:
    """A line for each term, after an optional heading. The long-term part is left to the stiffness."""
    terms: list[tuple[float, float]] = []
    has_heading = False
    with opened(path) as stream, as_text(stream) as text:
        for number, line in enumerate(text, 1):
            if not (fields := re.findall(r'[^\s,;"]+', _COMMENT.sub("", line))):
                continue
            if not (terms or has_heading or any(re.match(r"[-+.]*\d|nan$|inf$", field.lower()) for field in fields)):
                if fields[0].lower().startswith(("tau", "time", "relax")):
                    raise bad_line(number, line, f"the columns must be {_COLUMNS}, in this order")
                has_heading = True
                continue
            try:
                modulus, time = map(float, fields)
                Prony([modulus], [time])
            except ValueError:
                raise bad_line(number, line, f"expected {_COLUMNS}") from None
            terms.append((modulus, time))
        if not terms:
            raise InputError(f"has no terms; each line needs {_COLUMNS}")
    return Prony([term[0] for term in terms], [term[1] for term in terms], long_term=0)
