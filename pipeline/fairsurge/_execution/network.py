"""Network interfaces. A job checks its own: `python -m fairsurge._execution.network NAME PLACE`."""

import socket
import sys

from fairsurge._errors import SpecError


def address_of(interface: str, place: str, advice: str = "") -> str:
    """Its IPv4 address on this machine. `place` names the file and the key that asked for it."""
    import psutil

    addresses = {
        name: found.address
        for name, all_found in psutil.net_if_addrs().items()
        for found in reversed(all_found)  # Dask takes the first
        if found.family == socket.AF_INET
    }
    if interface not in addresses:
        choices = ", ".join(f"{name} ({address})" for name, address in addresses.items())
        raise SpecError(
            f"{place}: {socket.gethostname()} has no interface {interface!r} with an IPv4 "
            f"address; choose from {choices}{advice}"
        )
    return addresses[interface]


if __name__ == "__main__":
    _, name, asked_at = sys.argv
    try:
        address_of(name, asked_at, ". `worker_interface` sets it for the compute nodes alone.")
    except SpecError as error:
        sys.exit(str(error))
