"""Ties the life of a helper process to that of its parent."""

import os
import shutil
import signal
import threading
import time
from multiprocessing import parent_process

CHECK_SECONDS = 0.5


def follow_parent(parent: int, scratch_folder: str | None = None) -> None:
    """End this process soon after the parent ends, even if that was killed without warning."""

    def watch() -> None:
        # An orphan gets a new parent, except on Windows, which has only the handle.
        handle = parent_process() if os.name == "nt" else None
        while handle.is_alive() if handle else os.name == "nt" or os.getppid() == parent:
            time.sleep(CHECK_SECONDS)
        if scratch_folder:
            shutil.rmtree(scratch_folder, ignore_errors=True)
        os._exit(1)

    # Ctrl-C and a closed terminal reach every process, and only the main one should answer.
    for name in ("SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
