"""What the worker processes of a command share."""

import os
import signal
import threading
import time


def serve_parent(parent: int) -> None:
    """Make a local worker leave Ctrl-C to its parent, and exit if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
