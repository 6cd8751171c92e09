"""`recon`, with its jobs forked from the tests' own server, which has imported the libraries already."""

import contextlib
from unittest import mock

from recon.cli import main
from recon.runs.jobs import job_server

if __name__ == "__main__":
    # The server's address is in the environment.
    with mock.patch.object(job_server, "serving", return_value=contextlib.nullcontext({})):
        main()
