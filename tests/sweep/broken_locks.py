"""File systems without working locks. As a script: `broken_locks.py FAULT ARGUMENTS...`."""

import errno
import os
import socket
import sys

FAULTS = ["ENOSYS", "ENOLCK", "always granted"]


def broken_flock(fault):
    def flock(*_):
        if fault != "always granted":
            raise OSError(getattr(errno, fault), fault)

    return flock


def command(fault, *arguments):
    return [sys.executable, "-P", __file__, fault, *arguments]


if __name__ == "__main__":
    if sys.argv[1] == "no fcntl":
        sys.modules["fcntl"] = None
    else:
        import fcntl

        fcntl.flock = broken_flock(sys.argv[1])
    socket.gethostname = lambda: f"node-{os.getpid()}"

    from fairsurge._cli import main

    sys.exit(main(sys.argv[2:]))
