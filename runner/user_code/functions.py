"""A user's function in a form that can be sent to a worker.

A function of an importable module travels as its name, and the worker imports the module's files.
One that was defined in a notebook or a script has no such module. It travels as a pickle, with the
helpers and the values that it uses.
"""

import functools
import io
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from solver.own_function import checked_function, find_target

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

    @property
    def identity(self) -> str:
        """What stands for it in a run's id, beside the hashes of its files."""
        return self.digest or self.target

    def load(self, arguments: Sequence[str]) -> Callable[..., Any]:
        """Return the function, if it takes these arguments. This runs the user's code."""
        function = pickle.loads(self.pickled) if self.pickled else find_target(self.target)
        return checked_function(function, arguments)


def function_named(target: str) -> Function:
    """Return the function that a config names. One in `__main__` is taken from this process."""
    module = target.rpartition(".")[0]
    if module == "__main__":
        return pack(find_target(target))
    return Function(target, modules=(module,))


def pack(function: Callable[..., Any]) -> Function:
    """Return a function of this process as it is now. This raises if it cannot be pickled."""
    from runner.user_code.fingerprint import Fingerprint, importable_name

    label = getattr(function, "__name__", type(function).__name__)
    if (target := importable_name(function)) == f"{getattr(function, '__module__', '')}.{label}":
        return function_named(str(target))
    fingerprint = Fingerprint(function)
    pickled = _pickle(function, fingerprint.session_modules, fingerprint.classes)
    if len(pickled) > MAX_PICKLE_MB * 2**20:
        raise ValueError(f"the values that it uses are above the limit of {MAX_PICKLE_MB} MB")
    return Function(
        f"__main__.{label if label.isidentifier() else 'function'}",
        pickled,
        fingerprint.digest,
        tuple(sorted(fingerprint.modules)),
        frozenset(fingerprint.names),
    )


def _pickle(function: Callable[..., Any], session_modules: Any, classes: list[type]) -> bytes:
    """Pickle a function, and by their content whatever it uses of these modules and classes."""
    import cloudpickle

    from runner.user_code.fingerprint import importable_name

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            """Also pickle a function under `functools.cache`, which would go by its name."""
            if type(thing) is type(functools.cache(len)) and not importable_name(thing):
                return _cached, (thing.__wrapped__, thing.cache_parameters())
            return super().reducer_override(thing)

    new = [
        m for m in session_modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()
    ]
    try:
        for module in new:
            cloudpickle.register_pickle_by_value(module)
        Pickler(content := io.BytesIO()).dump(function)
    finally:
        for module in new:
            cloudpickle.unregister_pickle_by_value(module)
    # Unpickled in this process, a class that cloudpickle remembers would have its methods replaced
    # by copies, and those would never see a later edit to a helper.
    remembered = cloudpickle.cloudpickle._DYNAMIC_CLASS_TRACKER_BY_ID
    for key in [key for key, known in remembered.items() if known in classes]:
        del remembered[key]
    return content.getvalue()


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**options)(function)
