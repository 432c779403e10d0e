"""Suffixes that name a format, so that no file is written in one format under the name of another."""

from __future__ import annotations

from pathlib import Path

from ..output import PathLike

_SUFFIXES_OF_FORMATS = {
    "a mesh": ".vtu .vtk .vtp .vts .vtr .vti .vtm .pvtu .pvd .vtkhdf .xdmf .xmf .exo .msh .med .cgns .stl .ply .obj",
    "a finite-element program's file": ".unv .uff .frd .odb .inp .bdf .nas .op2 .op4 .pch .f06 .rst .cdb",
    "a spreadsheet": ".xlsx .xlsm .xlsb .xls .ods .tsv",
    "a document": ".html .htm .xml .md .tex .doc .docx .odt .rtf .pptx .yaml .yml .toml .ipynb",
    "a picture": ".png .jpg .jpeg .gif .bmp .tif .tiff .webp .svg .eps .ps .pdf",
    "a data format": ".npz .h5 .hdf5 .hdf .nc .mtx .hb .rb .pkl .pickle .parquet .feather .sqlite .db",
    "an archive": ".gz .zip .bz2 .xz .zst .7z .tar .tgz",
}
_FORMATS = {suffix: name for name, suffixes in _SUFFIXES_OF_FORMATS.items() for suffix in suffixes.split()}


def other_format(path: PathLike) -> str | None:
    """What the suffix names, if that is a format that `save` does not write.

    >>> other_format("modes.XLSX"), other_format("modes.json")
    ('.xlsx names a spreadsheet', None)
    """
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMATS:
        return None
    return f"{suffix} names {_FORMATS[suffix]}"
