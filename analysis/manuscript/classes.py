"""Groups instances into classes by their names, as the literature does."""

import re
from collections.abc import Sequence

_SOLOMON = re.compile(r"(?i)(RC|R|C)[12](?=\d\d(?!\d)|_\d+_\d)")
"""This matches the class of Solomon's C101, and of Gehring and Homberger's C1_2_1."""
_PREFIX = re.compile(r"[^\W\d_]+")


def instance_classes(names: Sequence[str]) -> list[str]:
    """Return the class of each of some distinct instances, or "" for all if there are no classes.

    Solomon's names have the classes C1, R2, RC1 and so on. The class of any other name is the
    letters that it starts with, such as X for X-n101-k25. There must be several classes, with two
    instances each on average, or their summaries would only repeat other rows.
    """
    matches = [_SOLOMON.match(name) or _PREFIX.match(name) for name in names]
    classes = [each[0].upper() if each.re is _SOLOMON else each[0] for each in matches if each]
    is_useful = len(classes) == len(names) and 2 <= len(set(classes)) <= len(names) / 2
    return classes if is_useful else [""] * len(names)
