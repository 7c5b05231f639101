"""The dict in which a user's function gets its parameters. It notes which of them are read.

A parameter that is never read is most likely misspelt, and a study that varies it would find, in
silence, that it makes no difference.
"""

import traceback
from collections.abc import Callable
from functools import cache
from typing import Any

from hsats.name_clashes import OUR_PACKAGES


def _reading_one(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a method of `dict` whose first argument is the key that it reads."""

    def read(self: "NotingParameters", key: Any, *default: Any) -> Any:
        self.unread.discard(key)
        return method(self, key, *default)

    return read


def _reading_all(method: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a method of `dict` after which any value may be in use."""

    def read(self: "NotingParameters") -> Any:
        self.unread.clear()
        return method(self)

    return read


class NotingParameters(dict[str, Any]):
    """A dict that removes each key that is read from the set `unread`, which its copies share."""

    def __init__(self, values: Any = (), unread: set[str] | None = None) -> None:
        super().__init__(values)
        self.unread = set() if unread is None else unread

    __getitem__ = _reading_one(dict.__getitem__)
    __contains__ = _reading_one(dict.__contains__)
    get = _reading_one(dict.get)
    pop = _reading_one(dict.pop)
    setdefault = _reading_one(dict.setdefault)
    # With an `__iter__` of its own, `dict(p)` and `f(**p)` too must go through these methods.
    __iter__ = _reading_all(dict.__iter__)
    items = _reading_all(dict.items)
    values = _reading_all(dict.values)
    popitem = _reading_all(dict.popitem)

    def copy(self) -> "NotingParameters":
        return NotingParameters(dict.items(self), self.unread)

    def __or__(self, other: Any) -> Any:
        return NotingParameters(dict(dict.items(self)) | other, self.unread)

    def __ror__(self, other: Any) -> Any:
        return NotingParameters(other | dict(dict.items(self)), self.unread)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (list(self.items()),)

    def is_cause_of(self, error: Exception) -> bool:
        """Return whether code has failed because it takes a plain dict only, as OmegaConf does."""
        frame = [frame for frame, _ in traceback.walk_tb(error.__traceback__)][-1]
        module = frame.f_globals.get("__name__", "")
        is_in_library = (
            "-packages/" in frame.f_code.co_filename
            and module.partition(".")[0] not in OUR_PACKAGES
        )
        holds_it = any(value is self for value in frame.f_locals.values())
        is_named = type(self).__name__ in str(error) and not isinstance(error, AttributeError)
        return is_named or (holds_it and is_in_library)


@cache
def write_as_plain_yaml() -> None:
    """Have PyYAML write parameters as it writes any dict, and not as an object of Python's."""
    from yaml.representer import Representer, SafeRepresenter

    for representer in (SafeRepresenter, Representer):
        representer.add_representer(NotingParameters, SafeRepresenter.represent_dict)
