"""Eigenvalues and solver options in the forms that other programs read."""

from __future__ import annotations

from collections.abc import Sequence
from typing import BinaryIO

from ..text import printable
from ..verify.report import Report
from ..wrapping import unwrap

CSV_FORMAT = 2
OPTIONS_FORMAT = 1


def write_csv(stream: BinaryIO, report: Report) -> None:
    """New columns go last, so that programs that count columns keep working."""
    values = report.eigenvalues.tolist()
    labels = unwrap(report.region).labels(report.eigenvalues)
    rows = [
        f"{z.real!r},{z.imag!r},{error:.3e},{label},{CSV_FORMAT},{bound!r}\n"
        for z, error, label, bound in zip(values, report.backward_errors, labels, report.error_bounds.tolist())
    ]
    stream.write("".join(["real,imag,backward_error,component,format,error_bound\n", *rows]).encode())


def write_options(stream: BinaryIO, options: dict[str, str], prefix: str, comments: Sequence[str]) -> None:
    # PETSc reads a long line in pieces, and would take a later piece of a comment for options.
    lines = [
        f"# {printable(comment)}".encode("ascii", "backslashreplace")[:200]
        for comment in (f"pepregion options, format {OPTIONS_FORMAT}", *comments)
    ]
    lines += [f"-{prefix}{name} {value}".rstrip().encode() for name, value in options.items()]
    stream.write(b"\n".join([*lines, b""]))
