"""What the library raises and warns."""

import contextlib
from collections.abc import Iterator, Sequence


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class ConfigError(InputError):
    """A mistake in a config. The `key_path` leads to it, and the `problem` is worded to follow that path."""

    def __init__(self, key_path: Sequence[object], problem: str) -> None:
        self.key_path, self.problem = tuple(key_path), problem
        super().__init__(f"In the config, {self.sentence('the top level')}")

    def sentence(self, top: str, skipped: int = 0) -> str:
        """The path without its first `skipped` keys, and the problem. An empty path is called `top`."""
        keys = (f"[{key}]" if isinstance(key, int) else f".{key}" for key in self.key_path[skipped:])
        # A traceback needs no full stop.
        problem = self.problem if "\n" in self.problem else self.problem.rstrip(".") + "."
        return f"{''.join(keys).lstrip('.') or top} {problem}"


@contextlib.contextmanager
def under_key(*key_path: object) -> Iterator[None]:
    """Put these keys before the path of any ConfigError that is raised within."""
    try:
        yield
    except ConfigError as error:
        raise ConfigError((*key_path, *error.key_path), error.problem) from None


class DamagedStoreError(InputError):
    """One of our zarr stores no longer holds what was written to it."""

    def __init__(self, path: object, cause: str) -> None:
        super().__init__(f"{path} is damaged: {cause}. Restore it from a copy, or make it again.")
        self.path, self.cause = path, cause

    def __reduce__(self) -> tuple[type, tuple[object, str]]:
        return type(self), (self.path, self.cause)


class DataWarning(UserWarning):
    """The data can be reconstructed, but something about them makes the image doubtful."""
