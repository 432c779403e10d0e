"""The command line: our flags have two dashes, and PETSc's one."""

from __future__ import annotations

import argparse
import contextlib
import io
import math
import os
import re
from collections.abc import Sequence
from typing import NoReturn

from ..calls.arguments import checked_window
from ..errors import InputError
from ..geometry.windows import Box, Disk, Window
from ..readers.file_arguments import split_argument
from .help_text import epilog

_SWITCHES = ("--version", "--help", "--quiet")
# Our flags with one dash: PETSc would take them and say nothing.
_MISTYPED = (
    "-nev",
    "-near",
    "-window",
    "-tol",
    "-method",
    "-effort",
    "-json",
    "-plot",
    "-csv",
    "-vectors",
    "-checkpoint",
    "-stiffness",
    "-mass",
    "-damping",
    "-lowest",
    "-band",
    "-rayleigh",
    "-loss-factor",
    "-shapes",
    "-digits",
    "-max-damping",
    "-gyroscopic",
    "-speeds",
    "-speed-unit",
    "-block-size",
    "-mesh",
    "-viscoelastic",
    "-prony",
    "-coordinates",
)
# In rad/s.
SPEED_UNITS = {"rad/s": 1.0, "rpm": math.pi / 30, "Hz": 2 * math.pi}
_METHODS = ("auto", "krylov", "contour", "dense", "iterative")
_MOST_SPEEDS = 100_000
_COMMANDS = {
    "modes": "a structure's frequencies, damping ratios and mode shapes; checked complete",
    "locate": "a region that holds every eigenvalue, with counts",
    "solve": "every eigenvalue, some from each component, or those in a window; cross-checked",
    "check": "cross-check a list of eigenvalues from any solver",
    "count": "the number of eigenvalues in a window",
    "options": "PETSc options files that steer a SLEPc program to each component, to a window, or near a point",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def split_petsc_options(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Ours, each value joined to its flag since it may start with a minus sign; and PETSc's."""
    ours: list[str] = []
    petsc: list[str] = []
    left = list(words)
    while left:
        word = left.pop(0)
        has_value = bool(left) and not re.match("--|-[A-Za-z](?!nf)", left[0])
        if word == "--":
            return [*ours, *(os.path.join(os.curdir, name) if name.startswith("-") else name for name in left)], petsc
        if word.startswith("--") and "=" not in word and word not in _SWITCHES and has_value:
            ours.append(f"{word}={left.pop(0)}")
        elif word in _MISTYPED:
            ours.append(word)
        elif re.match("-[A-Za-z]", word) and word != "-h":
            # In "-log_view K.mtx", PETSc would take the matrix file for its output and overwrite it.
            wants_file = word.startswith("-options_file") or word == "-pepregion_checkpoint"
            takes = (
                has_value
                and left[0] not in _COMMANDS
                and (wants_file or not os.path.isfile(split_argument(left[0])[0]))
            )
            petsc += [word, left.pop(0)] if takes else [word]
        else:
            ours.append(word)
    return ours, petsc


def complex_number(text: str) -> complex:
    try:
        return complex(re.sub("i(?!n)", "j", text.replace(" ", "").lower()))
    except ValueError:
        raise InputError(f"{text!r} is not a number") from None


def _window(text: str) -> Window:
    shape, _, rest = text.lower().rpartition(":")
    items = [item.strip().rpartition("=") for item in rest.split(",")]
    kind: type = Disk if shape == "disk" or not shape and len(items) == 2 else Box
    try:
        numbers = [complex_number(value) for _, _, value in items]
        names = [name or field for (name, _, _), field in zip(items, kind.__dataclass_fields__, strict=True)]  # type: ignore[attr-defined]
        if shape not in ("", "disk", "box"):
            raise ValueError
        return checked_window(kind(**{name: z if z.imag else z.real for name, z in zip(names, numbers)}))
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    except (ValueError, TypeError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither disk:CENTER,RADIUS nor box:RE_MIN,RE_MAX,IM_MIN,IM_MAX"
        ) from None


def _point(text: str) -> complex:
    try:
        return complex_number(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _pair(text: str) -> tuple[float, float]:
    try:
        first, second = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers with a comma between them") from None
    return first, second


def _speeds(text: str) -> tuple[float, float, int]:
    try:
        first, last, count = (kind(part) for kind, part in zip((float, float, int), text.split(":"), strict=True))
    except ValueError:
        first = last = count = 0
    if not (math.isfinite(last - first) and 1 <= count <= _MOST_SPEEDS and (count == 1) == (first == last)):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not FIRST:LAST:COUNT with two different speeds and a count from 2 to {_MOST_SPEEDS}"
        )
    return first, last, int(count)


def _prefix(text: str) -> str:
    if not re.fullmatch("([A-Za-z][A-Za-z0-9_]*)?", text):
        raise argparse.ArgumentTypeError(
            f"{text!r} is no PETSc options prefix: use a letter, then letters, digits and _"
        )
    return text


def _command_parser(name: str) -> _Parser:
    parser = _Parser(
        f"pepregion {name}",
        description=_COMMANDS[name],
        epilog=epilog(name),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(
        command=name,
        version=False,
        block_size=None,
        coordinates=None,
        **dict.fromkeys(("plot", "csv", "vectors", "region", "effort", "below", "checkpoint", "eigenvalues")),
    )

    def add(flag: str, commands: str, metavar: str | None, help: str, **more: object) -> None:
        if name in commands.split() or commands == "all" or commands == "polynomial" and name != "modes":
            parser.add_argument(flag, metavar=metavar, help=help, **more)  # type: ignore[arg-type]

    add("--stiffness", "modes", "FILE", "the matrix K of (K + z C + z^2 M) x = 0", required=True)
    add("--mass", "modes", "FILE", "the matrix M", required=True)
    add("--damping", "modes", "FILE", "the matrix C (default: none)")
    add("--rayleigh", "modes", "ALPHA,BETA", "add ALPHA M + BETA K to the damping", type=_pair)
    add("--loss-factor", "modes", "ETA", "structural damping: K becomes (1 + i ETA) K", type=float, default=0.0)
    add("--viscoelastic", "modes", "FILE", "the stiffness V of a viscoelastic part; K holds its long-term stiffness")
    add("--prony", "modes", "FILE", "its terms, a modulus g and a time t on each line: each adds g z t/(1 + z t) V")
    add("--lowest", "modes", "N", "this many modes of the lowest frequencies (default: 10)", type=int)
    add("--band", "modes", "LOW,HIGH", "instead, every mode between these frequencies in Hz", type=_pair)
    add("--max-damping", "modes", "RATIO", "only modes with a damping ratio up to this, from 0 to 1", type=float)
    add("--digits", "modes", "N", "the significant digits of K's entries (default: what the file shows)", type=int)
    add("--gyroscopic", "modes", "FILE", "for a Campbell diagram: G per rad/s, so C becomes C + W G at W rad/s")
    add("--speeds", "modes", "FIRST:LAST:COUNT", "its evenly spaced speeds, in rad/s by default", type=_speeds)
    add("--speed-unit", "modes", None, "the unit of the speeds; G stays per rad/s", choices=SPEED_UNITS)
    add("files", "polynomial", "FILE", "the coefficients in ascending degree: A0 A1 ..., so K C M", nargs="*")
    add(
        "--example", "polynomial", "NAME[:K=V,...]", "spring:m=50,tau=1,kappa=8, acoustic:l=20,zeta=2+2i or string:m=50"
    )
    add("--variables", "polynomial", "A,B,...", "the variables of a .mat, .npz or Nastran file, in ascending degree")
    add(
        "--basis",
        "polynomial",
        "NAME",
        "power (default), chebyshev, chebyshev2, legendre, hermite or laguerre",
        default="power",
    )
    add("--effort", "locate solve check options", None, "of locating", choices=("paper", "default", "tight"))
    add(
        "--near",
        "solve check options",
        "Z",
        "the eigenvalues nearest Z: --nev of them, or as far out as those listed",
        type=_point,
    )
    add("--below", "locate solve check options", "R", "spend factorizations on the region for |z| <= R", type=float)
    add("--region", "solve check options", "FILE", "take the region from an earlier --json")
    add(
        "--window",
        "solve check count options",
        "SHAPE",
        "disk:CENTER,RADIUS or box:RE_MIN,RE_MAX,IM_MIN,IM_MAX",
        type=_window,
        required=name == "count",
    )
    add("--nev", "solve options", "N", "this many eigenvalues nearest --near, or else from each component", type=int)
    add("--method", "solve", None, "default: auto", choices=_METHODS, default="auto")
    add("--method", "modes", None, "iterative factors nothing", choices=("auto", "iterative"), default="auto")
    add("--method", "check", None, "iterative factors nothing", choices=("auto", "direct", "iterative"), default="auto")
    add("--block-size", "modes solve check", "N", "for multigrid: the unknowns at each node, in a row", type=int)
    add("--coordinates", "modes solve check", "FILE", "for multigrid: a row of x y z for each node, as .npy or text")
    add("--method", "options", None, "default: krylov", choices=("krylov", "contour", "iterative"), default="krylov")
    add(
        "--tol",
        "modes solve check",
        "TOL",
        "the largest backward error (default: 1e-11, but 1e-8 for check)",
        type=float,
    )
    add("--group-size", "modes solve", "N", "ranks that share one solve (default: by the problem's size)", type=int)
    add("--checkpoint", "modes solve", "FILE", "save finished slices here, and resume from here")
    add("--eigenvalues", "check", "FILE", "the list to check", required=True)
    add("--vectors", "check", "FILE", "their eigenvectors, in any format that solve writes")
    add("--component", "options", "K", "only this component", type=int)
    add("--prefix", "options", "PREFIX", "the options prefix of the program's PEP", type=_prefix, default="")
    add("--output", "options", "DIR", "where the .opts files are written (default: here)", default=".")
    add("--json", "all", "OUT", "write the result as JSON")
    add("--plot", "locate solve check options", "OUT", "draw it (.png, .pdf, .svg)")
    add("--plot", "modes", "OUT", "draw damping ratio against frequency, or the Campbell diagram (.png, .pdf, .svg)")
    add("--csv", "modes", "OUT", "write the table as CSV")
    add("--shapes", "modes", "OUT", "write the mode shapes: .npy, .mat, .csv, .vtu, or else PETSc binary")
    add("--mesh", "modes", "FILE", "the mesh of matrices with node labels: for .vtu, rotations and multigrid")
    add("--csv", "solve check", "OUT", "write the eigenvalues as CSV")
    add("--vectors", "solve", "OUT", "write the eigenvectors: .npy, .mat, .csv, or PETSc binary under any other name")
    parser.add_argument("--quiet", action="store_true", help="print nothing but errors")
    return parser


def parse(words: list[str], quiet: bool) -> argparse.Namespace | None:
    """None once help has been printed."""
    listing = "\n".join(f"  {name:9}{text}" for name, text in _COMMANDS.items())
    top = _Parser(
        "pepregion",
        "pepregion COMMAND [FILE...] [options]",
        f"commands:\n{listing}",
        epilog(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="store_true", help="show the version and the stack that was found")
    try:
        with contextlib.redirect_stdout(io.StringIO()) if quiet else contextlib.nullcontext():
            if words and words[0] in _COMMANDS:
                return _command_parser(words[0]).parse_intermixed_args(words[1:])
            if not words or not words[0].startswith("-"):
                top.error(f"the first word must be a command: {', '.join(_COMMANDS)}")
            return top.parse_args(words)
    except SystemExit:
        return None
