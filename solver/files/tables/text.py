"""Reads a user's file and decodes it, or refuses it if its format is one that is not supported.

Common formats that are not supported, such as PDF or xls, are recognised so that the error can name
them.
"""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from solver.errors import InputError, Source, file_error

MEGABYTE = 2**20
MAX_FILE_BYTES = 20 * MEGABYTE

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


_SAVE_AS = "Save it as CSV (UTF-8) or xlsx."
_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "an old Excel file (xls), or one with a password",
    b"%PDF-": "a PDF file",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1\x15": "a Parquet file",
    b"SQLite format": "an SQLite database",
    b"{\\rtf": "an RTF document",
}
"""Binary formats that are not supported, by their first bytes."""
_ARCHIVE_MEMBERS = {
    "content.xml": "an OpenDocument file (ods)",
    "Index/Document.iwa": "a Numbers file",
    "xl/workbook.bin": "a binary Excel file (xlsb)",
    "word/document.xml": "a Word document",
}
"""ZIP formats that are not supported, by a file that their archive contains."""
_MARKUP_FORMATS = {
    r"(?i)<(!doctype html|html|table)\b": "HTML",
    r"<(\?xml|!--|[\w:]+( [\w:]+=[^>]*)?>\s*<)": "XML",
}
"""Text formats that no reader supports, by a pattern for their first characters."""
_DATA_FORMATS = {r'(\[\s*)?\{\s*("|\}|\'\w+\':)|\[\s*\[\s*["\d]': "JSON", r"---\s+\w+:": "YAML"}
"""Text formats that cannot hold jobs or technicians, though a matrix or a plan may be JSON."""
_OTHER_BENCHMARKS: dict[tuple[int, ...], str] = {
    (3, 9): "Li and Lim's format of pickups and deliveries",
    (4, 2): "Cordeau's format",
}
"""Benchmark formats that are not supported, by how many numbers their first two lines have."""


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Return a file's content, or raise an `InputError` if it is unreadable or above the limit."""
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > limit else file.read(limit + 1)
        if max(len(content), path.stat().st_size) > limit:
            raise file_error(path, f"the file is above the limit of {limit // MEGABYTE} MB.")
    except OSError as error:
        raise file_error(path, f"{error.strerror}. Check the path.") from None
    return content


def decode(content: bytes, path: Path) -> str:
    """Decode a file as UTF-8, UTF-16 or UTF-32 if its bytes show that, or else as Windows-1252."""
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            raise _unsupported_format(path, kind)
    for encoding in _candidate_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":
                _refuse_other_encodings(content, path)
            return _without_code_fence(text.lstrip("\ufeff").rstrip("\x1a"))
    raise file_error(path, f"this is neither text nor xlsx. {_SAVE_AS}")


def _without_code_fence(text: str) -> str:
    """Remove a Markdown code fence around a text, without changing the numbers of its lines.

    The closing fence would otherwise be read as a row.
    """
    fence = re.match(r"```\w*", text)
    return text[fence.end() :].rstrip().removesuffix("```") if fence else text


def _refuse_other_encodings(content: bytes, path: Path) -> None:
    """Raise an error if the bytes look like another script's code page, or like damaged UTF-8.

    Almost any bytes can be decoded as Windows-1252, so success in decoding proves nothing.
    """
    if suspect := re.search(rb"[\x80-\xff]{5}|\xc3[\xa0-\xbf]", content):
        line = content.count(b"\n", 0, suspect.start()) + 1
        raise line_error(path, line, "the encoding is unclear. Save the file as UTF-8.")


def _candidate_encodings(content: bytes) -> list[str]:
    """Return the encodings to try, judged by a byte order mark or by UTF-16's many zero bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return [encoding]
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) / 4:
        return ["utf-16-le" if odd > even else "utf-16-be"]
    return ["utf-8", "cp1252"]


def line_error(source: Source, number: int, *parts: object, field: str | None = None) -> InputError:
    """Return an error about one line of a text."""
    return file_error(source, *parts, row=number, field=field, row_word="line")


def lines(text: str) -> Iterator[str]:
    """Yield a text's lines, whatever their endings, without making a second copy of the text."""
    for match in re.finditer(r"([^\r\n]*)(?:\r*\n|\r)|([^\r\n]+)", text):
        yield (match[1] or match[2] or "") + "\n"


def _unsupported_format(path: Path, kind: str) -> InputError:
    return file_error(path, f"this is {kind}, which hsats does not read here. {_SAVE_AS}")


def refuse_other_archives(members: list[str], path: Path) -> None:
    """Raise an error if the names in a ZIP archive show that it is not an xlsx file."""
    for member, kind in _ARCHIVE_MEMBERS.items():
        if member in members:
            raise _unsupported_format(path, kind)
    if "[Content_Types].xml" not in members and not any(m.startswith("xl/") for m in members):
        raise _unsupported_format(path, "a ZIP archive")


def refuse_markup(text: str, path: Path) -> None:
    """Raise an error if a text is HTML or XML."""
    _refuse_by_first_characters(text, path, _MARKUP_FORMATS)


def _refuse_by_first_characters(text: str, path: Path, formats: dict[str, str]) -> None:
    """Raise an error if a text starts as one of the formats does."""
    for start_pattern, kind in formats.items():
        if re.match(start_pattern, text[:2000].lstrip()):
            raise _unsupported_format(path, kind)


def refuse_other_text_formats(text: str, path: Path) -> None:
    """Raise an error if a file of jobs or technicians is JSON, YAML or an unsupported benchmark."""
    _refuse_by_first_characters(text, path, _DATA_FORMATS)
    start = text[:2000].lstrip()
    first_lines = [line.split() for line in start.splitlines()[:2]]
    is_numbers = all(re.fullmatch(r"-?[\d.]+", word) for line in first_lines for word in line)
    if is_numbers and (kind := _OTHER_BENCHMARKS.get(tuple(map(len, first_lines)), "")):
        raise _unsupported_format(path, kind)
