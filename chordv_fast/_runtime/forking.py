"""Make a fork wait for work that happens once: imports, and compiling or loading kernels.

Such work holds locks of Python's and Numba's. A child has only the thread that forked, so nobody would ever
release them there.
"""

# These two take a lock before a fork, and that work may need it. The hook that was registered last runs
# first, so they are imported here: the fork then waits before it holds anything.
import concurrent.futures.thread  # noqa: F401
import logging  # noqa: F401
import os
import threading

first_use = threading.RLock()

if hasattr(os, "register_at_fork"):
    release = first_use.release
    os.register_at_fork(before=first_use.acquire, after_in_parent=release, after_in_child=release)
