"""Other Python processes."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@contextmanager
def started(*arguments, **options):
    """A Python process in a group of its own, which is ended with the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    with subprocess.Popen([sys.executable, *arguments], text=True, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def hear_ctrl_c():
    """Tests that run as a background job would pass on its deafness to Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
