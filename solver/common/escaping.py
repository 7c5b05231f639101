"""Escapes text from users' files, so that no terminal or spreadsheet takes it for a command."""

import re


def printable(text: str) -> str:
    """Return the text with control characters spelled out, so that it cannot drive a terminal.

    This includes line breaks, the marks that reverse the direction of text, and lone surrogates.
    """
    controls = "[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]"
    return re.sub(controls, lambda match: ascii(match[0])[1:-1], text)


def csv_text(text: str) -> str:
    """Return a CSV cell's text, after an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
