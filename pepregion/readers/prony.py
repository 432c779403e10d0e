"""The terms of a Prony series, from a small table of numbers."""

import re
import warnings

import numpy as np

from ..errors import InputError
from ..laws import Prony
from .column_names import Header, find_header, is_comment, require_no_other_order
from .small_tables import SmallTable, read_small_table
from .streams import bad_line, opened

# Fits have one or two terms a decade, and each term is a pole that the search must work around.
MOST_TERMS = 200
_NEEDS = "a term is a modulus g and a positive relaxation time tau, or Abaqus's g, k and tau"
_ENDING = r"( ?([ijkn]|\d))?( ?prony)?"
_ROLES = {
    "rate": rf"(1 ?/|log|lg\b|ln\b).*|.*\b(rates?|decay|frequency|freq|inverse)\b.*|(beta|β|omega|ω){_ENDING}",
    "tau": rf"(t|tau|τ|lambda|λ|rho|ρ|theta|θ){_ENDING}( s| sec)?|.*(\btau\b|times?\b|zeit|temps|tiempo|tempo).*",
    "k": rf"k{_ENDING}|.*\bbulk\b.*",
    "g": rf"(g|e|alpha|α|gamma|γ|mu|μ){_ENDING}( \w?pa)?|.*(modul|módul|shear|weight|ratio|stiffness|strength|coeff).*",
    "index": r"|[ijn#]|no\.?|nr\.?|id|index|number|(term|branch|mode)( no\.?| number)?",
}
_OTHER_UNIT = re.compile(
    r"(?<![^\W_])([mµμunp]s(ec)?|(milli|micro|nano)\w*|min(ute)?s?|h(ou)?rs?|days?|hz|1/s|s\^?-1|percent)(?![^\W_])"
    r"|[(\[]\s*(h|d|%)\s*[)\]]",
    re.IGNORECASE,
)
# These tables of a material have a modulus and a time too.
_OF_ANOTHER_TABLE = re.compile(r"\(t\)|retard|complian|creep|storage|loss", re.IGNORECASE)
_ABAQUS_PRONY = re.compile(r"\*VISCOELASTIC(,TIME=PRONY)?,*")


def read_prony(path: str) -> Prony:
    """A line for each term. The long-term part is left to the stiffness."""
    with opened(path) as stream:
        try:
            table = read_small_table(path, stream, MOST_TERMS, f"{MOST_TERMS} terms, which is the limit; fit fewer")
            columns = dict(zip(_roles(path, table), table.numbers.T))
            _require_valid(columns)
        except InputError as error:
            raise InputError(f"{error} ({_NEEDS})") from None
    if "k" in columns and not np.array_equal(columns["k"], columns["g"]):
        warnings.warn(
            f"{path}: k is 0, so only shear relaxes; --viscoelastic must be the shear part of the stiffness",
            stacklevel=1,
        )
    return Prony(columns["g"].tolist(), columns["tau"].tolist(), long_term=0)


def _roles(path: str, table: SmallTable) -> list[str]:
    headings = []
    for number, line in table.headings:
        if is_comment(line) or not re.match(r"\s*\*[A-Za-z]", line):
            headings.append((number, line))
        elif not _ABAQUS_PRONY.fullmatch("".join(line.upper().split())):
            raise bad_line(number, line, "of Abaqus's keywords, only *VISCOELASTIC, TIME=PRONY may stand here")
    header = find_header(headings, table.width, _ROLES)
    if header:
        _require_seconds([heading for heading in headings if heading >= header.heading])
        return _named_roles(header, table)
    _require_seconds(headings)
    if table.width not in (2, 3):
        raise InputError(f"has {table.width} columns and no header that names them")
    order = ["g", "tau"] if table.width == 2 else ["g", "k", "tau"]
    require_no_other_order(path, headings, order, _ROLES, ", ".join(order))
    return order


def _require_seconds(headings: list[tuple[int, str]]) -> None:
    for number, line in headings:
        if unit := _OTHER_UNIT.search(line):
            is_of_the_terms = len(line.split()) <= 2 or re.search(r"(?i)tau|τ|time|^\W*g\b|\bt\b", line)
            if is_of_the_terms:
                raise bad_line(number, line, f"the unit {unit[0]} is not converted; give plain ratios and seconds")


def _named_roles(header: Header, table: SmallTable) -> list[str]:
    roles = header.roles
    if "rate" in roles:
        raise header.fault(f"the column {header.names[roles.index('rate')]!r} is not a time itself")
    for name, role in zip(header.names, roles):
        if _OF_ANOTHER_TABLE.search(name):
            raise header.fault(f"the column {name!r} is of a measured curve or of creep; fit a relaxation series to it")
        if not role or role != "index" and roles.count(role) > 1:
            raise header.fault(f"cannot tell what the column {name!r} holds; name the columns g and tau")
    if not {"g", "tau"} <= set(roles):
        raise header.fault("does not name both g and tau")
    if roles.index("g") in table.blank_columns:
        raise header.fault("the column of g is empty")
    return roles


def _require_valid(columns: dict[str, np.ndarray]) -> None:
    for term, time in enumerate(columns["tau"], 1):
        if not time > 0:
            raise InputError(f"term {term} has the time {time:g}")
    if "k" in columns and columns["k"].any() and not np.array_equal(columns["k"], columns["g"]):
        raise InputError(
            "the bulk ratios k are neither 0 nor equal to g, and one --viscoelastic matrix cannot relax in two ways; "
            "give shear and bulk a term each of a SplitForm, or if the columns are not g, k and tau, name them"
        )
