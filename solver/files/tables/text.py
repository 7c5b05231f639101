"""The one place where a user's file becomes bytes, and bytes become text."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from solver.errors import InputError, Source, file_error
from solver.files.tables.foreign import refuse_binary_formats

MEGABYTE = 2**20
MAX_FILE_BYTES = 20 * MEGABYTE

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > limit else file.read(limit + 1)
        if max(len(content), path.stat().st_size) > limit:
            raise file_error(path, f"the file is above the limit of {limit // MEGABYTE} MB.")
    except OSError as error:
        raise file_error(path, f"{error.strerror}. Check the path.") from None
    return content


def decode(content: bytes, path: Path) -> str:
    """Text in UTF-8, UTF-16 or UTF-32 where the bytes show that, and else in Windows-1252."""
    refuse_binary_formats(content, path)
    for encoding in _encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":
                _refuse_other_encodings(content, path)
            return _unfenced(text.lstrip("\ufeff").rstrip("\x1a"))
    raise file_error(path, "this is neither text nor xlsx. Save it as CSV (UTF-8) or xlsx.")


def _unfenced(text: str) -> str:
    """Pasted from Markdown, its last line would pass for a row. Lines keep their numbers."""
    opening = re.match(r"```\w*", text)
    return text[opening.end() :].rstrip().removesuffix("```") if opening else text


def _refuse_other_encodings(content: bytes, path: Path) -> None:
    """Any bytes pass for Windows-1252. These show another script's code page, or damaged UTF-8."""
    if foreign := re.search(rb"[\x80-\xff]{5}|\xc3[\xa0-\xbf]", content):
        line = content.count(b"\n", 0, foreign.start()) + 1
        raise line_error(path, line, "the encoding is unclear. Save the file as UTF-8.")


def _encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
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
    """The lines, whatever their endings, without a second copy of a large text."""
    for match in re.finditer(r"([^\r\n]*)(?:\r*\n|\r)|([^\r\n]+)", text):
        yield (match[1] or match[2] or "") + "\n"
