"""Regions, reports and spectra as strict JSON, and back. docs/results.md describes the format."""

from __future__ import annotations

import math
from dataclasses import fields
from typing import Any

import numpy as np

from ..bounds.bound import Bound, Part
from ..geometry import shapes
from ..geometry.clipped import Clipped
from ..geometry.outlines import Ellipse, Outside, Polygon, Ring
from ..geometry.windows import Box, Disk, Window
from ..public.region import public_region
from ..public.windows import public_window
from ..region import Component, Frame, Region
from ..verify.report import Report, Tally
from ..wrapping import unwrap
from .spectrum import Spectrum

# A document has the lowest format that can hold it: 3 adds the windows other than disks and boxes, and the mark
# "near-zero", which a reader of 2 would show as unstable.
FORMAT = 3
_WITH_DISKS_AND_BOXES = 2

# The stored names of the shapes, and how each of their fields is read.
_SHAPES: dict[str, tuple[type, str]] = {
    "disks": (shapes.Disks, "complex float"),
    "rings": (shapes.Rings, "real"),
    "boxes": (shapes.Boxes, "real"),
    "lemniscates": (shapes.Lemniscates, "complex real ragged float"),
    "zonotope": (shapes.Zonotope, "complex complex complex"),
    "half-plane": (shapes.HalfPlane, "float"),
    "hulls": (shapes.Hulls, "complex real"),
    "reversed": (shapes.Reversed, "shape point"),
}


def plain(item: Any) -> Any:
    """As JSON holds it: a complex number is [re, im], and an infinite one is null."""
    if isinstance(item, np.ndarray | np.generic):
        item = item.tolist()
    if isinstance(item, dict):
        return {key: plain(value) for key, value in item.items()}
    if isinstance(item, complex):
        item = [item.real, item.imag]
    if isinstance(item, list | tuple):
        return [plain(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item


def _real(item: Any) -> np.ndarray:
    return np.nan_to_num(np.array(item, float), nan=np.inf, posinf=np.inf)


def _complex(item: Any) -> np.ndarray:
    pairs = np.array(item, float)
    return pairs.view(complex).reshape(pairs.shape[:-1]) if pairs.size else np.empty(0, complex)


_READERS: dict[str, Any] = {
    "real": _real,
    "complex": _complex,
    "float": lambda item: float(_real(item)),
    "point": lambda item: complex(*item),
    "shape": lambda item: _shape(item),
    "ragged": lambda item: tuple(map(_complex, item)),
}


def _shape_record(shape: Any) -> dict[str, Any]:
    name = next(name for name, (kind, _) in _SHAPES.items() if isinstance(shape, kind))
    record = {"shape": name, **{field.name: getattr(shape, field.name) for field in fields(shape)}}
    if isinstance(shape, shapes.Reversed):
        record["original"] = _shape_record(shape.original)
    return record


def _shape(record: dict[str, Any]) -> Any:
    kind, readers = _SHAPES[record["shape"]]
    # Format 1 lacks the fields that have defaults.
    stored = [(field.name, reader) for field, reader in zip(fields(kind), readers.split()) if field.name in record]
    return kind(**{name: _READERS[reader](record[name]) for name, reader in stored})


def _bound_record(bound: Bound) -> dict[str, Any]:
    return {
        "name": bound.name,
        "proven": bound.proven,
        "pole": bound.pole,
        "shapes": [_shape_record(shape) for shape in bound.shapes],
        "components": [{"count": part.count, **_shape_record(part.shape)} for part in bound.components],
        "anchors": bound.anchors,
    }


def _point(item: Any) -> complex | None:
    return None if item is None else complex(*item)


def _bound(record: dict[str, Any]) -> Bound:
    parts = tuple(Part(_shape(part), int(part["count"])) for part in record["components"])
    anchors = record["anchors"] and (_complex(record["anchors"][0]), np.array(record["anchors"][1], int))
    return Bound(
        str(record["name"]),
        tuple(map(_shape, record["shapes"])),
        record["proven"] is True,
        parts,
        _point(record["pole"]),
        anchors,
    )


def region_record(region: Region) -> dict[str, Any]:
    return {
        **{
            name: getattr(region, name)
            for name in ("proven", "radius", "area", "stable", "size", "degree", "effort", "notes")
        },
        "fingerprint": region.fingerprint,
        "pole": region.frame.pole,
        "widening": region.frame.floor,
        "components": [
            {
                "count": part.count,
                "center": part.center,
                "source": part.source,
                "box": part.box and vars(part.box),
                "cover": part.cover.sides,
                "shapes": [_shape_record(shape) for shape in part.shapes],
            }
            for part in region.components
        ],
        "bounds": [_bound_record(bound) for bound in region.bounds.values()],
    }


def region_from(record: dict[str, Any]) -> Region:
    frame = Frame(tuple(map(_bound, record["bounds"])), _point(record["pole"]), float(record["widening"]))
    parts = tuple(
        Component(
            int(p["count"]),
            complex(*p["center"]),
            str(p["source"]),
            shapes.Boxes(_real(p["cover"])),
            tuple(map(_shape, p["shapes"])),
            frame,
        )
        for p in record["components"]
    )
    size = int(record["size"])
    degree = int(record["degree"])
    if sum(part.count for part in parts) != size * degree or not frame.bounds:
        raise ValueError("the counts do not add up to the number of eigenvalues")
    region = Region(
        size,
        degree,
        parts,
        float(_real(record["radius"])),
        str(record["effort"]),
        tuple(record["notes"]),
        frame,
        record["fingerprint"],
    )
    region.contains([part.center for part in parts])  # arrays of the wrong shape fail here and not later
    return region


def window_record(window: Window | None) -> dict[str, Any] | None:
    if window is None:
        return None
    if isinstance(window, Outside):
        return {"shape": "outside", "hole": window_record(window.hole), "within": window_record(window.within)}
    if isinstance(window, Clipped):
        return {"shape": "clipped", "window": window_record(window.window), "disk": window_record(window.disk)}
    return {"shape": type(window).__name__.lower(), **vars(window)}


def format_of(document: dict[str, Any]) -> int:
    if any("near-zero" in row["marks"] for row in document.get("modes", ())):
        return FORMAT
    window = document.get("report", document).get("window")
    if window is None or window["shape"] in ("disk", "box"):
        return _WITH_DISKS_AND_BOXES
    return FORMAT


def window_from(record: dict[str, Any] | None) -> Window | None:
    return None if record is None else _window(record)


def _window(record: dict[str, Any]) -> Window:
    shape = record["shape"]
    if shape == "box":
        return _box(record)
    if shape == "polygon":
        return Polygon(tuple(complex(*vertex) for vertex in record["vertices"]))
    if shape == "outside":
        return Outside(_window(record["hole"]), _box(record["within"]))
    if shape == "clipped":
        disk = record["disk"]
        return Clipped(_window(record["window"]), Disk(complex(*disk["center"]), disk["radius"]))
    kind: Any = {"disk": Disk, "ellipse": Ellipse, "ring": Ring}[shape]
    lengths = [float(record[field.name]) for field in fields(kind)[1:]]
    return kind(complex(*record["center"]), *lengths)


def _box(record: dict[str, Any]) -> Box:
    sides = zip((record[field.name] for field in fields(Box)), (-math.inf, math.inf) * 2)
    return Box(*(infinite if side is None else side for side, infinite in sides))


def report_record(report: Report) -> dict[str, Any]:
    details = {
        name: getattr(report, name)
        for name in ("found", "expected", "infinite", "evidence", "faults", "notes", "on_edge", "horizon")
    }
    return {
        "verdict": report.verdict,
        "report": {
            **details,
            "components": [tally._asdict() for tally in report.components],
            "window": window_record(unwrap(report.window)),
        },
        "eigenvalues": report.eigenvalues,
        "backward_errors": report.backward_errors,
        "error_bounds": report.error_bounds,
        "on_boundary_rows": report.on_boundary_rows,
        "region": region_record(unwrap(report.region)),
    }


def report_from(document: dict[str, Any]) -> Report:
    record = document["report"]
    values = _complex(document["eigenvalues"])
    errors = _real(document["backward_errors"])
    # Format 1 has no error bounds, no horizon and no marks.
    bounds = _real(document["error_bounds"]) if document["format"] > 1 else np.full(values.shape, np.inf)
    marks = np.array(document.get("on_boundary_rows", np.zeros(values.shape)), bool)
    is_aligned = values.shape == errors.shape == bounds.shape == marks.shape
    if not is_aligned or document["verdict"] not in ("complete", "partial", "wrong"):
        raise ValueError("the eigenvalues, their errors and the verdict do not fit together")
    return Report(
        verdict=document["verdict"],
        components=tuple(Tally(**tally) for tally in record["components"]),
        faults=tuple(record["faults"]),
        notes=tuple(record["notes"]),
        eigenvalues=values,
        backward_errors=errors,
        error_bounds=bounds,
        on_boundary_rows=marks,
        horizon=record.get("horizon"),
        on_edge=_complex(record["on_edge"]),
        window=public_window(window_from(record["window"])),
        region=public_region(region_from(document["region"])),
        **{name: record[name] for name in ("found", "expected", "evidence", "infinite")},
    )


def spectrum_from(document: dict[str, Any], vectors: np.ndarray | None) -> Spectrum:
    report = report_from(document)
    return Spectrum(
        report.eigenvalues, report.backward_errors, vectors, report, str(document["method"]), dict(document["settings"])
    )
