"""Formats that are known but not read, each with the way to convert it."""

import re
import struct

_SPREADSHEET = "is a spreadsheet; save each matrix as a CSV file"
_BY_FIRST_BYTES = {
    b"MATLAB": "the header of the MATLAB file is truncated or damaged",
    b"# Created by Octave": "is in Octave's own format; write it with save -v7",
    b"Octave-1": "is in Octave's own format; write it with save -v7",
    b"version https://git-lfs": "is a Git LFS pointer; fetch the file with git lfs pull",
    b"\xd0\xcf\x11\xe0": _SPREADSHEET,
    b"\x89HDF": "is an HDF5 file that MATLAB did not write; save each matrix with scipy.sparse.save_npz",
    b"BZh": "is compressed with bzip2; unpack it first",
    b"\xfd7zXZ": "is compressed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "is compressed with zstd; unpack it first",
    b"7z\xbc\xaf": "is a 7z archive; unpack it first",
    struct.pack("<i", 100): (
        "is an ANSYS binary file, such as .full; export each matrix with HBMAT in /AUX2, or with *SMAT and *EXPORT,,MMF"
    ),
    struct.pack("<i", 80): "is a binary Harwell-Boeing file; export it as text, with HBMAT,,,,ASCII in ANSYS",
    **{
        struct.pack(f"{order}3i", 4, words, 4): "is a Nastran OP2 file; export the matrices as OP4, or as DMIG cards"
        for order in "<>"
        for words in (2, 3)
    },
}
_ABAQUS_KEYWORD = re.compile(r"^\*(HEADING|USER ELEMENT|NODE|PART|MATRIX)\b", re.IGNORECASE | re.MULTILINE)
_ABAQUS_PLACEMENT = re.compile(
    r"^[ \t]*(\*(INCLUDE|ASSEMBLY|INSTANCE|SYSTEM|TRANSFORM|PARAMETER))[ \t]*(,|$)", re.IGNORECASE | re.MULTILINE
)


def why_unread(start: bytes, text: str) -> str | None:
    """For a file that no reader with a signature has claimed. `text` is `start`, decoded."""
    for mark, cause in _BY_FIRST_BYTES.items():
        if start.startswith(mark):
            return cause
    if start[257:262] == b"ustar":
        return "is a tar archive; unpack it first"
    if _is_matlab_v4(start):
        return "is a MATLAB v4 file; load it in MATLAB or Octave, and write it with save -v7"
    if _ABAQUS_KEYWORD.search(text):
        return "is Abaqus input or element matrices; export the assembled ones with *MATRIX GENERATE and *MATRIX OUTPUT"
    if keyword := _ABAQUS_PLACEMENT.search(text):
        return f"has the Abaqus keyword {keyword[1]}, which is not read here; give a file that holds only the numbers"
    return None


def why_unread_zip(members: list[str]) -> str:
    if "xl/workbook.xml" in members or "xl/workbook.bin" in members or "content.xml" in members:
        return _SPREADSHEET
    return "is a zip archive without NumPy arrays; unpack it first"


def _is_matlab_v4(start: bytes) -> bool:
    """It has no signature, only five integers and a name."""
    for order in "<>" if len(start) > 20 else "":
        kind, _, _, is_complex, length = struct.unpack_from(f"{order}5I", start)
        if kind < 5000 and is_complex < 2 and re.fullmatch(rb"\w{1,63}\0", start[20 : 20 + length]):
            return True
    return False
