"""Read and check the `style` of figures. Matplotlib is imported only if there is one."""

import json
import logging
import shutil
from collections.abc import Mapping
from pathlib import Path

from recon.core.errors import ConfigError

Style = dict[str, object]  # Matplotlib's settings, as plain data


def _refuse(record: logging.LogRecord) -> bool:
    raise ConfigError((), f"cannot be used. {record.getMessage().strip().splitlines()[0]}")


def _read(path: Path) -> Mapping[str, object]:
    import matplotlib

    log = logging.getLogger("matplotlib")
    log.addFilter(_refuse)  # Matplotlib would note a wrong line, and go on without it.
    try:
        return matplotlib.rc_params_from_file(path, use_default_template=False)  # type: ignore[return-value]
    except UnicodeError:
        raise ConfigError((), f"names {path.name}, which is not saved as UTF-8") from None
    finally:
        log.removeFilter(_refuse)


def style_of(stated: object, folder: Path = Path()) -> Style:
    """The settings of a style file in this folder, of one of Matplotlib's own styles, or of a map."""
    if stated in (None, {}):
        return {}
    import matplotlib.style

    if isinstance(stated, str | Path):
        if (path := folder / Path(stated).expanduser()).is_file():
            stated = _read(path)
        elif (stated := matplotlib.style.library.get(str(stated))) is None:
            raise ConfigError((), f"names {path}, which is neither a file nor a style of Matplotlib's")
    if not isinstance(stated, Mapping):
        raise ConfigError((), "must be a style file, or a map of Matplotlib's settings")
    # The text of a cycler is what a style file has for it.
    settings = json.loads(json.dumps(dict(stated), default=repr))
    for key, value in settings.items():
        try:
            matplotlib.RcParams({key: value})
        except KeyError:
            raise ConfigError((), f"has {key}, which is no setting of Matplotlib's") from None
        except (TypeError, ValueError) as error:
            raise ConfigError((), f"cannot be used. {error}") from None
    if matplotlib.RcParams(settings).get("text.usetex") and not shutil.which("latex"):
        raise ConfigError((), "has text.usetex, but the program latex is not installed")
    return settings
