"""Records as data frames, CSV and Parquet. Only these modules import Polars."""

import signal

import polars  # noqa: F401 - imported first, since it installs a SIGINT handler

# That handler makes the system restart a blocked read, so Ctrl-C would not stop a wait for input.
if hasattr(signal, "siginterrupt"):
    signal.siginterrupt(signal.SIGINT, True)
