"""A user's function in a form that can be sent to a worker.

A function of an importable module travels as its name, and the worker imports the module's files.
One that was defined in a notebook or a script has no such module. It travels as a pickle, with the
helpers and the values that it uses.
"""

import io
import logging
import pickle
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from runner.user_code.loaded import users_modules
from solver.own_function import checked_function, find_target

if TYPE_CHECKING:  # Only a study from Python needs it, and a run process should start quickly.
    from runner.user_code.fingerprint import Fingerprint

log = logging.getLogger(__name__)

MAX_PICKLE_MB = 200


@dataclass(frozen=True)
class Function:
    """A function that is ready to be sent. `load` gives it back."""

    target: str
    """It has the form `module.function`. For a pickled function, it only serves as a label."""
    pickled: bytes = b""
    digest: str = ""
    """The hash of a pickled function."""
    modules: tuple[str, ...] = ()
    """The modules that it needs."""
    names: frozenset[str] = frozenset()
    """The global names and attributes that a pickled function uses."""
    source: str = ""
    """The text of a pickled function and of its helpers, as far as Python has kept it."""

    @property
    def identity(self) -> str:
        """What stands for it in a run's id, beside the hashes of its files."""
        return self.digest or self.target

    def load(self, arguments: Sequence[str], variables: dict[str, Any]) -> Callable[..., Any]:
        """Return the function, if it takes these arguments. This runs the user's code.

        Pickled functions that are loaded with the same dict `variables` share their global
        variables, as they did in their session.
        """
        if not self.pickled:
            return checked_function(find_target(self.target), arguments)
        function = _Unpickler(self.pickled, variables).load()
        return checked_function(function, arguments)


def function_named(target: str) -> Function:
    """Return the function that a config names. One in `__main__` is taken from this process."""
    module = target.rpartition(".")[0]
    if module == "__main__":
        if not hasattr(sys.modules[module], target.rpartition(".")[2]):
            raise ImportError("it belongs to a notebook or a script, so start the study from that")
        return pack(find_target(target))
    return Function(target, modules=(module,))


def pack(function: Callable[..., Any]) -> Function:
    """Return a function of this process as it is now. This raises if it cannot be pickled."""
    from runner.user_code.fingerprint import Fingerprint

    if target := _name_in_a_module(function):
        return function_named(target)
    label, fingerprint = getattr(function, "__name__", "function"), Fingerprint(function)
    if fingerprint.has_generator and "seed" not in fingerprint.names:
        log.warning(
            f"warning: {label} uses a random generator that was made outside it. Each worker gets "
            "a copy, so different seeds can give the same run. Make it inside, from the seed."
        )
    pickled = _pickle(function, fingerprint)
    if len(pickled) > MAX_PICKLE_MB * 2**20:
        raise ValueError(f"the values that it uses are above the limit of {MAX_PICKLE_MB} MB")
    return Function(
        f"__main__.{label if label.isidentifier() else 'function'}",
        pickled,
        fingerprint.digest,
        tuple(sorted(fingerprint.modules)),
        frozenset(fingerprint.names),
        fingerprint.source(),
    )


def _name_in_a_module(function: Callable[..., Any]) -> str | None:
    """Return `module.name` if a module that a worker can import holds this very function."""
    from runner.user_code.fingerprint import importable_name, is_importable

    if (name := importable_name(function)) and "." not in function.__qualname__:
        return name
    # What a factory or `partial` has made does not know the name that it was given.
    modules = (sys.modules[name] for name in sorted(users_modules()))
    held = ((m, name) for m in modules for name, value in vars(m).items() if value is function)
    return next((f"{m.__name__}.{name}" for m, name in held if is_importable(m)), None)


def _pickle(function: Callable[..., Any], fingerprint: "Fingerprint") -> bytes:
    """Pickle a function, with the content of whatever it uses that a worker could not import."""
    import cloudpickle

    from runner.user_code.fingerprint import special_reduction

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            return special_reduction(thing) or super().reducer_override(thing)

        def persistent_id(self, thing: Any) -> dict[str, Any] | None:
            """Mark the dict that stands for the session's global variables."""
            stand_in = self.globals_ref.get(id(vars(sys.modules["__main__"])))
            return dict(thing) if thing is stand_in and stand_in is not None else None

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [each for each in fingerprint.session_modules if each.__name__ not in registered]
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        Pickler(content := io.BytesIO()).dump(function)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    # Unpickled in this process, a class that cloudpickle remembers would be updated in place. The
    # session's own would get copies of its methods, which never see a later edit to a helper.
    trackers = cloudpickle.cloudpickle
    for key in map(trackers._DYNAMIC_CLASS_TRACKER_BY_CLASS.get, fingerprint.classes):
        trackers._DYNAMIC_CLASS_TRACKER_BY_ID.pop(key, None)
    return content.getvalue()


class _Unpickler(pickle.Unpickler):
    """Gives the functions of a session the dict `variables` as their global variables."""

    def __init__(self, content: bytes, variables: dict[str, Any]) -> None:
        super().__init__(io.BytesIO(content))
        self._variables = variables

    def persistent_load(self, initial: Any) -> dict[str, Any]:
        self._variables.update(initial)
        return self._variables
