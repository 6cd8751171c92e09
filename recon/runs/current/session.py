"""A run as the Snakefile sees it, whether `recon` or plain `snakemake` started it, or it is a module."""

import atexit
import contextlib
import functools
import logging
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

from recon.core.errors import InputError
from recon.provenance.manifest import Status, is_listed, record_run, write_manifest
from recon.provenance.records import FOLDER, MANIFEST, Records
from recon.runs.config.model import Config
from recon.runs.current import planned_files
from recon.runs.current.description import this_run
from recon.runs.current.judge import Judge, Stamp, keep_copy
from recon.runs.launching.locks import FOLDER_LOCK, HELD_BY_PARENT, RESULTS_LOCK, exclusive
from recon.runs.schedulers import submitted
from recon.scans.table import ScanRow

_CENTURY = 100 * 365 * 86400
_NOW = datetime.now(UTC).isoformat()
_HELD = contextlib.ExitStack()
atexit.register(_HELD.close)


@contextlib.contextmanager
def refusing(logger: logging.Logger) -> Iterator[None]:
    """End the run at a mistake of the user's, with one line in place of Snakemake's traceback."""
    try:
        yield
    except (InputError, OSError) as error:
        logger.error(f"Error: {error}", extra={"refusal": True})
        sys.exit(1)


@functools.cache  # A workflow may have us as two modules.
def _hold(lock: Path) -> None:
    if os.environ.get(HELD_BY_PARENT) != str(lock):
        _HELD.enter_context(exclusive(lock))


@functools.cache
def stamp_of_dry_runs() -> str:
    """It is newer than any output, and lies apart, because a real run may be under way."""
    name = _HELD.enter_context(tempfile.NamedTemporaryFile(prefix="stamp-")).name  # noqa: SIM115
    os.utime(name, (time.time() + _CENTURY,) * 2)
    return name


class Session:
    """A run that executes jobs. Making one keeps other runs out of the results, and writes the stamp."""

    def __init__(
        self,
        config: Config,
        scans: Mapping[str, ScanRow],
        asked: Stamp,
        configs: Sequence[Path],
        logger: logging.Logger,
    ) -> None:
        self._results, self._folder, self._logger = Path(config.results), Path.cwd(), logger
        self._ended = False
        _hold(FOLDER_LOCK.resolve())
        _hold((self._results / RESULTS_LOCK).resolve())
        self._set_aside_foreign_files()
        self._run = record_run(self._results, this_run(config, scans))
        stamp = asked._replace(run=self._run, session=_NOW)
        stamp.write(self._results)
        planned_files.write(configs)
        submitted.begin(self._folder)
        self.judge = Judge(self._results, stamp, False, logger)
        # As a module we get no handler of Snakemake's, so the manifest is then written by atexit.
        _HELD.callback(self._end_unless_ended)
        _HELD.callback(submitted.end, self._folder)

    def _set_aside_foreign_files(self) -> None:
        """Those that a run writes beside its outputs, for which the judge does the same."""
        if not Records(self._results).manifest:
            names = [MANIFEST] if (self._results / FOLDER).exists() else [MANIFEST, "logs"]
            for path in filter(Path.exists, map(self._results.joinpath, names)):
                self._logger.warning(
                    f"{path} is not ours. A copy is kept as {keep_copy(path, self._results)}."
                )

    def begin(self) -> None:
        with refusing(self._logger):
            # The judge still has the records that it emptied.
            write_manifest(self.judge.records, self._run, "incomplete")

    def _status(self, records: Records, warn: Callable[[str], object]) -> Status:
        if rules := self.judge.left_out(records):
            warn(f"The outputs of these rules are out of date, and were not made: {', '.join(rules)}.")
        return "incomplete" if rules else "complete"

    def end(self, failed: bool) -> None:
        self._ended, records = True, Records(self._results)
        with refusing(self._logger):
            write_manifest(
                records, self._run, "failed" if failed else self._status(records, self._logger.warning)
            )

    def _end_unless_ended(self) -> None:
        """Write the manifest if no handler has, as when there was nothing to be done."""
        if self._ended:
            return
        with contextlib.suppress(InputError, OSError), contextlib.chdir(self._folder):
            records = Records(self._results)
            status = self._status(
                records, functools.partial(print, file=sys.stderr)
            )  # The logger has stopped.
            if records.by_output and not (records.manifest.get("status") == status and is_listed(records)):
                write_manifest(records, self._run, status)
