"""A dict that can be a field of a frozen dataclass, and so part of a key."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any


def _hashable(value: Any) -> Hashable:
    if isinstance(value, Mapping):
        return frozenset((key, _hashable(item)) for key, item in value.items())
    return tuple(map(_hashable, value)) if isinstance(value, list | tuple) else value


class FrozenMap(dict[str, Any]):
    """Of plain data, as a config has them."""

    @cached_property
    def _hash(self) -> int:
        return hash(_hashable(self))

    def __hash__(self) -> int:  # type: ignore[override]
        return self._hash

    def __setitem__(self, key: str, value: object) -> None:
        raise TypeError("A FrozenMap cannot be changed.")

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return type(self), (dict(self),)


def frozen(value: object) -> object:
    return FrozenMap(value) if type(value) is dict else tuple(value) if isinstance(value, list) else value
