"""What fairsurge raises on purpose. The command line prints these without a traceback."""


class FairsurgeError(Exception):
    """The work could not be done, for a reason that the message gives. Exit status 1."""


class SpecError(FairsurgeError, ValueError):
    """Bad input. The message names the file, the key and the fix. Exit status 2."""


class SpecWarning(UserWarning):
    """Input that is usable, but probably not what was meant."""
