"""Provides the font of the plots: Matplotlib's DejaVu Sans, cut down to its usual characters.

Embedding the whole font's glyphs in a PDF takes a tenth of a second, which is more than drawing the
plot does. So a small copy is kept in the user's cache folder. Any character that it lacks still
comes from the whole font.
"""

import contextlib
import io
from functools import cache
from pathlib import Path

import fontTools
import matplotlib as mpl
from matplotlib.font_manager import FontEntry, fontManager

from solver.common.cache import cache_folder
from solver.common.paths import write_atomically

_WHOLE, _SMALL = "DejaVu Sans", "DejaVu Sans Latin"
_CHARACTERS = [*range(0x20, 0x7F), *range(0xA0, 0x100), *map(ord, "−–…")]


@cache
def font_families() -> list[str]:
    """Make the small font known to Matplotlib, and return the families to try, in order."""
    path = cache_folder() / "fonts" / f"latin-{mpl.__version__}-{fontTools.version}.ttf"
    # The small font only saves time, so a failure to write it is no error.
    with contextlib.suppress(OSError):
        if not path.is_file():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, _small_font())
        fontManager.ttflist.append(FontEntry(fname=str(path), name=_SMALL, size="scalable"))
        return [_SMALL, _WHOLE, "sans-serif"]
    return [_WHOLE, "sans-serif"]


def _small_font() -> bytes:
    from fontTools import subset  # It is slow to import, and only writing files needs it.

    options = subset.Options(hinting=False, glyph_names=True, notdef_outline=True)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH", "kern"]
    content, subsetter = io.BytesIO(), subset.Subsetter(options)
    subsetter.populate(unicodes=_CHARACTERS)
    with subset.load_font(Path(mpl.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), options) as font:
        subsetter.subset(font)
        font.save(content)
    return content.getvalue()
