"""The option that the methods with a ramp filter share."""

from dataclasses import dataclass

from recon.core.settings import one_of, setting


@dataclass(frozen=True)
class Options:
    window: str = setting("ramp", one_of("ramp", "shepp-logan", "hann"), "The window on the ramp filter.")
