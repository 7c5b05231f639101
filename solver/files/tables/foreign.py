"""Formats that we do not read, named as such."""

import re
from pathlib import Path

from solver.errors import InputError, file_error

_SAVE_AS = "Save it as CSV (UTF-8) or xlsx"
_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (xls), or one with a password",
    b"%PDF-": "a PDF file",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1\x15": "a Parquet file",
    b"SQLite format": "an SQLite database",
    b"{\\rtf": "an RTF document",
}
_MEMBERS = {
    "content.xml": "an OpenDocument file (ods)",
    "Index/Document.iwa": "a Numbers file",
    "xl/workbook.bin": "a binary Excel file (xlsb)",
    "word/document.xml": "a Word document",
}
_NUMBER = r"-?[\d.]+"
_MARKUP = {
    r"(?i)<(!doctype html|html|table)\b": "HTML",
    r"<(\?xml|!--|[\w:]+( [\w:]+=[^>]*)?>\s*<)": "XML",
}
_OPENINGS = {
    r'(\[\s*)?\{\s*("|\}|\'\w+\':)|\[\s*\[\s*["\d]': "JSON",
    r"---\s+\w+:": "YAML",
}
_BENCHMARKS: dict[tuple[int, ...], str] = {  # by the numbers on the first two lines
    (3, 9): "Li and Lim's format of pickups and deliveries",
    (4, 2): "Cordeau's format",
}


def _refusal(path: Path, kind: str) -> InputError:
    return file_error(path, f"this is {kind}, which hsats does not read here. {_SAVE_AS}.")


def refuse_binary_formats(content: bytes, path: Path) -> None:
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            raise _refusal(path, kind)


def refuse_other_archives(members: list[str], path: Path) -> None:
    for member, kind in _MEMBERS.items():
        if member in members:
            raise _refusal(path, kind)
    if "[Content_Types].xml" not in members and not any(m.startswith("xl/") for m in members):
        raise _refusal(path, "a ZIP archive")


def refuse_markup(text: str, path: Path) -> None:
    _refuse_openings(text, path, _MARKUP)


def _refuse_openings(text: str, path: Path, openings: dict[str, str]) -> None:
    for opening, kind in openings.items():
        if re.match(opening, text[:2000].lstrip()):
            raise _refusal(path, kind)


def refuse_other_texts(text: str, path: Path) -> None:
    """For a file that should hold jobs or technicians."""
    _refuse_openings(text, path, _OPENINGS)
    start = text[:2000].lstrip()
    first_lines = [line.split() for line in start.splitlines()[:2]]
    is_numbers = all(re.fullmatch(_NUMBER, word) for line in first_lines for word in line)
    if is_numbers and (kind := _BENCHMARKS.get(tuple(map(len, first_lines)), "")):
        raise _refusal(path, kind)
