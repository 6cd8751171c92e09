"""Remember a function's latest results, as many as fit in a little memory."""

import functools
from collections.abc import Callable, Hashable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_BYTES, _MOST = 16e6, 256


def _nbytes(result: object) -> int:
    return sum(map(_nbytes, result)) if isinstance(result, tuple) else getattr(result, "nbytes", 0)


def recent(least: int) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Like `functools.lru_cache(least)`, but it keeps more while they are small, as a batch's slices are."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        kept: dict[Hashable, tuple[Result, int]] = {}

        @functools.wraps(function)
        def call(*arguments: Arguments.args, **named: Arguments.kwargs) -> Result:
            key = (arguments, *named.items())
            if (found := kept.pop(key, None)) is None:
                result = function(*arguments, **named)
                found = result, _nbytes(result)
                while len(kept) >= least and (
                    len(kept) >= _MOST or found[1] + sum(size for _, size in kept.values()) > _BYTES
                ):
                    del kept[next(iter(kept))]
            kept[key] = found
            return found[0]

        call.cache_clear = kept.clear  # type: ignore[attr-defined]
        return call

    return decorate
