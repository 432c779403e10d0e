"""Modes as JSON and back, and as CSV. docs/modes.md describes the formats."""

from __future__ import annotations

from typing import Any, BinaryIO

import numpy as np

from . import records
from .modes import Modes

CSV_FORMAT = 1


def columns(modes: Modes) -> dict[str, list[Any]]:
    """New columns go last, so that programs that count columns keep working."""
    return {
        "mode": list(range(1, len(modes) + 1)),
        "frequency_hz": modes.frequencies.tolist(),
        "damped_frequency_hz": modes.damped_frequencies.tolist(),
        "damping_ratio": modes.damping_ratios.tolist(),
        "correct_digits": modes.correct_digits.tolist(),
        "marks": modes.marks,
        "real": modes.eigenvalues.real.tolist(),
        "imag": modes.eigenvalues.imag.tolist(),
        "error_bound": modes.error_bounds.tolist(),
        "boundary_rows": modes.boundary_rows.tolist(),
    }


def write_csv(stream: BinaryIO, modes: Modes) -> None:
    table = {**columns(modes), "format": [CSV_FORMAT] * len(modes)}
    stream.write("".join(",".join(map(str, row)) + "\n" for row in [table, *zip(*table.values())]).encode())


def modes_record(modes: Modes) -> dict[str, Any]:
    table = columns(modes)
    return {
        "kind": "modes",
        "settings": modes.settings,
        "size": modes.size,
        "modes": [dict(zip(table, row)) for row in zip(*table.values())],
        **records.report_record(modes.report),
    }


def modes_from(document: dict[str, Any], shapes: np.ndarray | None) -> Modes:
    rows, size = document["modes"], int(document["size"])
    if shapes is not None and shapes.shape != (size, len(rows)):
        raise ValueError("the shapes beside it are those of other modes")
    modes = Modes(
        np.array([complex(row["real"], row["imag"]) for row in rows], complex),
        np.array([np.inf if row["error_bound"] is None else float(row["error_bound"]) for row in rows]),
        np.array([int(row["boundary_rows"]) for row in rows], int),
        shapes,
        size,
        records.report_from(document),
        dict(document["settings"]),
    )
    repr(modes)  # damaged settings fail here and not later
    return modes
