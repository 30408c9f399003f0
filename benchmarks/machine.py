"""The line under the table that says where it was measured."""

import os
import platform
from pathlib import Path

import psutil

_CPUINFO = Path("/proc/cpuinfo")


def describe_machine() -> str:
    """Call it first: it notes how busy other programs keep the machine."""
    busy_percent = psutil.cpu_percent(interval=1)
    overrides = [f"{k}={v}" for k, v in sorted(os.environ.items()) if k.startswith("OPENBLAS_")]
    facts = [
        f"{_processor()}, {os.cpu_count()} cores",
        f"{psutil.virtual_memory().total / 1e9:.0f} GB",
        f"{platform.system()} on {platform.machine()}",
        f"{platform.python_implementation()} {platform.python_version()}",
        *overrides,
    ]
    return f"Machine: {', '.join(facts)}; {busy_percent:.0f}% busy before the run."


def _processor() -> str:
    lines = _CPUINFO.read_text().splitlines() if _CPUINFO.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or "an unknown processor")
