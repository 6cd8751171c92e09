"""What the library raises and warns."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class DamagedStoreError(InputError):
    """One of our zarr stores no longer holds what was written to it."""

    def __init__(self, path: object, cause: str) -> None:
        super().__init__(f"{path} is damaged: {cause}. Restore it from a copy, or make it again.")
        self.path, self.cause = path, cause

    def __reduce__(self) -> tuple[type, tuple[object, str]]:
        return type(self), (self.path, self.cause)


class DataWarning(UserWarning):
    """The data can be reconstructed, but something about them makes the image doubtful."""
