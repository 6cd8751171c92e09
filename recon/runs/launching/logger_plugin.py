"""Snakemake's command line, with a logger plugin that sends its events to the process that started it.

python -m recon.runs.launching.logger_plugin PIPE ARGUMENTS...
"""

import atexit
import contextlib
import gc
import json
import logging
import os
import select
import sys
import threading

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from recon.runs.jobs.handover import interrupt
from recon.runs.launching.events import Event

_NAME = "recon"


def event_of(record: logging.LogRecord) -> Event | None:
    fields, text = vars(record), record.getMessage()
    match fields.get("event"):
        case LogEvent.WORKFLOW_STARTED:
            return Event("started")
        case LogEvent.RUN_INFO if "stats" in fields:
            return Event("planned", total=fields["stats"]["total"])
        case LogEvent.PROGRESS:
            return Event("progress", done=fields["done"], total=fields["total"])
        case LogEvent.JOB_INFO:
            return Event(
                "job", rule=fields["rule_name"], logs=list(map(str, fields["log"])), job=fields["jobid"]
            )
        case LogEvent.JOB_ERROR:
            logs = [str(log) for log in fields["log"] if log]
            failed = Event("job failed", fields["rule_msg"] or "", fields["rule_name"], logs)
            return failed._replace(
                job=fields["jobid"], submission=str(fields["aux"].get("external_jobid") or "")
            )
        case LogEvent.JOB_FINISHED:
            return Event("job done", job=fields["job_id"])
    if fields.get("cause"):
        return Event("cause", fields["cause"])
    if record.levelno >= logging.ERROR:
        return Event("refused" if fields.get("refusal") else "error", text)
    if record.levelno >= logging.WARNING:
        return Event("warning", text)
    return Event("note", text) if record.levelno >= logging.INFO and "event" not in fields else None


class LogHandler(LogHandlerBase):
    pipe = -1
    writes_to_stream = writes_to_file = needs_rulegraph = False
    has_filter = has_formatter = True  # that is, Snakemake's are not wanted

    def emit(self, record: logging.LogRecord) -> None:
        if event := event_of(record):
            with contextlib.suppress(BrokenPipeError), os.fdopen(self.pipe, "w", closefd=False) as pipe:
                print(json.dumps(event), file=pipe)


def _stop_when_orphaned(pipe: int) -> None:
    """Or else, after a `kill -9` of the process that listens, it would go on and hold the lock."""
    closed = select.poll()
    closed.register(pipe, select.POLLERR)
    closed.poll()
    interrupt(os.getpid())


def main() -> None:
    # Searching the libraries for garbage, as they load and at exit, would take a fifth of the planning.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    from snakemake.cli import main as snakemake

    LogHandler.pipe = int(sys.argv.pop(1))
    os.set_inheritable(LogHandler.pipe, False)
    threading.Thread(target=_stop_when_orphaned, args=(LogHandler.pipe,), daemon=True).start()
    LoggerPluginRegistry().register_plugin(_NAME, sys.modules[__name__])
    snakemake([*sys.argv[1:], "--logger", _NAME])


if __name__ == "__main__":
    main()
