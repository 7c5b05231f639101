"""Users' text as a path. `Path`'s own methods raise on `~nobody`, and on a very long name."""

import os
from pathlib import Path

Text = str | os.PathLike[str]


def home_expanded(text: Text) -> Path:
    return Path(os.path.expanduser(text))


def exists(text: Text) -> bool:
    return os.path.exists(text)


def is_file(text: Text) -> bool:
    return os.path.isfile(text)


def is_folder(text: Text) -> bool:
    return os.path.isdir(text)


def is_one_file(first: Text, second: Text) -> bool:
    return exists(first) and exists(second) and os.path.samefile(first, second)
