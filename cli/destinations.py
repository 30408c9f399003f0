"""Checks on `--out`, made before any work is done."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from offerstream.events import InputError


def check_not_input(out: str | Path, inputs: Iterable[str | Path | None]) -> None:
    written = Path(out)
    read = (Path(each) for each in inputs if each)
    if written.is_file() and any(each.is_file() and each.samefile(written) for each in read):
        raise InputError(f"{out} is an input, and --out would overwrite it")


def check_folder(out: Path, files: Iterable[str] = (), inputs: Sequence[str | None] = ()) -> None:
    """`files` are the names that will be written in the folder."""
    if str(out) == "-":
        raise InputError("--out: several files cannot go to standard output; name a folder")
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, but --out must name a folder")
    for name in files:
        check_not_input(out / name, inputs)
