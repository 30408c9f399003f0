"""What the benchmarks of one run share: options, logs, the peers, the broker and scratch space."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeVar

from tests.streams import kafka
from tests.streams.service import OFFERSTREAM, Service

ROOT = Path(__file__).parents[1]
CACHE = ROOT / ".cache" / "bench"
# The sizes that the targets are for.
RESOURCES, DAYS = 1200, 30
PGLIB_CASE = "pglib-uc/2015-07-01_lw.json"

_PEERS = Path(__file__).with_name("peers")
_LOG_MAKERS = ("events", "sources")
_T = TypeVar("_T")


class MissingError(Exception):
    """A benchmark lacks its data or a tool, and is skipped."""


class WrongAnswerError(Exception):
    """One side did not do the work, so its time means nothing."""


def check(holds: bool, fault: str) -> None:
    if not holds:
        raise WrongAnswerError(fault)


def say(progress: str) -> None:
    print(progress, file=sys.stderr, flush=True)


def output_of(*command: object, **options: Any) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    if done.returncode:
        raise RuntimeError(f"{done.args} exited with {done.returncode}:\n{done.stderr}")
    return done.stdout


class Bench:
    """Makes each thing when it is first needed. For use in a `with` block."""

    def __init__(self, data: Path, runs: int, resources: int, days: int) -> None:
        self.runs, self.resources, self.days = runs, resources, days
        self.trial = resources != RESOURCES
        self._data = data
        self._stack = ExitStack()
        self._shared: dict[Callable[..., Any], Any] = {}
        (CACHE / "logs").mkdir(parents=True, exist_ok=True)
        # Not in the system's temporary folder, which may be memory: a month's tables are gigabytes.
        self.scratch = Path(self._stack.enter_context(tempfile.TemporaryDirectory(dir=CACHE)))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def once(self, make: Callable[[Self], _T]) -> _T:
        """What several benchmarks compare with is measured by the first that needs it."""
        if make not in self._shared:
            self._shared[make] = make(self)
        return self._shared[make]

    def data_file(self, name: str) -> Path:
        if not (path := self._data / name).is_file():
            raise MissingError(f"no `{name}` under `--data`")
        return path

    def simulated_log(self, resources: int, days: int = 1, scenario: str = "normal") -> Path:
        size = f"--resources={resources}", f"--days={days}"
        options = *size, f"--scenario={scenario}", "--day=2026-07-15"
        return self.log(f"{scenario}-{resources}x{days}", "simulate", *options)

    def pglib_log(self) -> Path:
        return self.log("pglib", "import", "pglib", self.data_file(PGLIB_CASE), "--day=2015-07-01")

    def log(self, name: str, *arguments: str | Path) -> Path:
        """What this command writes. It is kept until its inputs or the code behind it change."""
        sources = sorted(path for each in _LOG_MAKERS for path in (ROOT / each).rglob("*.py"))
        path = CACHE / "logs" / f"{name}.{_digest([*arguments, *sources])}.jsonl"
        if not path.exists():
            say(f"  making the log {name}")
            for stale in path.parent.glob(f"{name}.*"):
                stale.unlink()
            output_of(*OFFERSTREAM, *arguments, "--out", path)
        return path

    def peer(self, script: str, task: object) -> Any:
        """Gives `task` to a script of peers/ as JSON, and returns its answer."""
        # Quix Streams would talk to its cloud if these named one.
        environment = {k: v for k, v in os.environ.items() if not k.lower().startswith("quix__")}
        command = self._peers_python, "-I", _PEERS / script
        printed = output_of(*command, input=json.dumps(task), env=environment, cwd=self.scratch)
        return json.loads(printed.splitlines()[-1])

    def service(self) -> Service:
        """A market with topics of its own, on the run's one Apache Kafka."""
        return Service(self._broker.address, self.scratch)

    @cached_property
    def _broker(self) -> kafka.Kafka:
        if not kafka.available():
            raise MissingError("Apache Kafka needs Java and Maven")
        broker = kafka.Kafka(self.scratch / "kafka", heap_mb=1024, quick_start=False)
        return self._stack.enter_context(broker)

    @cached_property
    def _peers_python(self) -> Path:
        folder, requirements = CACHE / "peers", _PEERS / "requirements.txt"
        python = folder / "bin" / "python"
        installed = folder / f"installed-{_digest([sys.version, requirements])}"
        if not installed.exists():
            say("  installing the peers")
            shutil.rmtree(folder, ignore_errors=True)
            output_of(sys.executable, "-m", "venv", folder)
            output_of(python, "-m", "pip", "install", "--requirement", requirements)
            installed.touch()
        return python


def _digest(parts: Iterable[str | Path]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.read_bytes() if isinstance(part, Path) else part.encode())
    return digest.hexdigest()[:12]
