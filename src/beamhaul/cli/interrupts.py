"""Ctrl-C while Python cannot act on it: inside one long kernel or LAPACK call, or while LLVM compiles."""

import os
import signal
import socket
import sys
import threading
import time

EXIT_INTERRUPTED = 130

# Time for the usual way out, which stops the workers and says how to resume.
_GRACE_SECONDS = 1.2

# Set once the command has told of the interrupt by itself.
heard = threading.Event()


def end_soon_after_interrupt() -> None:
    """From now on, the process outlives Ctrl-C only briefly. That loses nothing, since files are written atomically."""
    listener, bell = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.fileno())  # The interpreter writes each signal's number here at once.

    def watch() -> None:
        with listener, bell:
            while listener.recv(1)[0] != signal.SIGINT:
                pass
            time.sleep(_GRACE_SECONDS)
            try:
                if not heard.is_set():
                    os.write(sys.stderr.fileno(), b"Interrupted.\n")
            finally:
                os._exit(EXIT_INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()
