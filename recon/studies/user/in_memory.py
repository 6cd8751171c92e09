"""Functions that lie in no file. `recon.sweep` lends them under references, and calls them in its process."""

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from types import MappingProxyType

_LENT: ContextVar[Mapping[str, Callable]] = ContextVar("lent", default=MappingProxyType({}))


def reference_to(function: Callable, place: str) -> str:
    """In the form `module:name`. The place, such as methods.mine, keeps it apart from the others."""
    name = getattr(function, "__name__", "")
    if not re.fullmatch(r"[A-Za-z_]\w*", name):
        name = re.sub(r"^(?![A-Za-z_])|\W", "_", place.rpartition(".")[2])
    return f"<{place}>:{name}"


@contextlib.contextmanager
def lent(functions: Mapping[str, Callable]) -> Iterator[None]:
    token = _LENT.set(functions)
    try:
        yield
    finally:
        _LENT.reset(token)


def function_at(reference: str) -> Callable | None:
    return _LENT.get().get(reference)
