"""A private folder of checksummed entries, limited in size. Any failure counts as a miss."""

import hashlib
import os
import re
import stat
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from offerstream.events import InputError
from offerstream.replay.snapshots.identity import release_identity

FOLDER_VARIABLE, LIMIT_VARIABLE = "OFFERSTREAM_CACHE", "OFFERSTREAM_CACHE_MB"
DEFAULT_LIMIT_MB = 1000
_OFF = ("off", "0", "false", "no", "none")
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# Entries, and what a killed writer left of one. No other file is ever deleted.
_OWN_NAME = re.compile(r"[0-9a-f]{64}(\.\w+\.partial)?")


class Cache:
    """Entries belong to one release. Several processes can use the folder at the same time."""

    def __init__(self, folder: Path, limit_bytes: int, release: bytes) -> None:
        self._folder, self._limit_bytes, self._release = folder, limit_bytes, release

    def get(self, key: Sequence[bytes]) -> bytes | None:
        import zstandard

        name = self._name(key)
        with suppress(OSError, zstandard.ZstdError):
            path = self._folder / name
            if not (self._folder_is_private() and _is_private_file(path.lstat())):
                return None
            stored = path.read_bytes()
            checksum, packed = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(name, packed):
                with suppress(OSError):
                    os.utime(path)  # The entries that were used longest ago are deleted first.
                return zstandard.decompress(packed)
        return None

    def put(self, key: Sequence[bytes], data: bytes) -> None:
        import zstandard

        name, packed = self._name(key), zstandard.compress(data, 1)
        if _CHECKSUM_BYTES + len(packed) > self._limit_bytes or release_identity() is None:
            return
        with suppress(OSError):
            self._folder.parent.mkdir(0o700, parents=True, exist_ok=True)
            self._folder.mkdir(0o700, exist_ok=True)
            if not self._folder_is_private():
                return
            descriptor, partial = tempfile.mkstemp(".partial", f"{name}.", self._folder)
            try:
                with os.fdopen(descriptor, "wb") as file:
                    file.write(_checksum(name, packed) + packed)
                Path(partial).replace(self._folder / name)
            finally:
                Path(partial).unlink(missing_ok=True)
            self._shrink()

    def _name(self, key: Sequence[bytes]) -> str:
        parts = (hashlib.sha256(part).digest() for part in (self._release, *key))
        return hashlib.sha256(b"".join(parts)).hexdigest()

    def _folder_is_private(self) -> bool:
        found = self._folder.lstat()
        return stat.S_ISDIR(found.st_mode) and _is_private(found)

    def _shrink(self) -> None:
        entries = []
        for path in self._folder.iterdir():
            with suppress(FileNotFoundError):  # Another process has deleted it.
                if _OWN_NAME.fullmatch(path.name) and stat.S_ISREG((found := path.lstat()).st_mode):
                    entries.append((found.st_mtime_ns, found.st_size, path))
        excess = sum(size for _, size, _ in entries) - self._limit_bytes
        for _, size, path in sorted(entries):
            if excess > 0:
                path.unlink(missing_ok=True)
                excess -= size


def user_cache() -> Cache | None:
    """The cache that the environment chooses, or None if it is switched off or cannot be used."""
    chosen = os.environ.get(FOLDER_VARIABLE, "")
    if chosen.lower() in _OFF or not (limit_mb := _limit_mb()):
        return None
    try:
        base = Path(os.environ.get("XDG_CACHE_HOME", ""))
        usual = (base if base.is_absolute() else Path("~/.cache")) / "offerstream"
        folder = Path(chosen or usual).expanduser().absolute() / "snapshots"
    except (RuntimeError, OSError):  # The user has no home folder.
        return None
    release = release_identity()
    return Cache(folder, limit_mb * 10**6, release) if release else None


def _limit_mb() -> int:
    text = os.environ.get(LIMIT_VARIABLE, "").strip() or str(DEFAULT_LIMIT_MB)
    if not re.fullmatch(r"[0-9]{1,12}", text):
        raise InputError(f"{LIMIT_VARIABLE} must be a whole number of megabytes, not {text!r}")
    return int(text)


def _checksum(name: str, packed: bytes) -> bytes:
    """It covers the name, so that an entry cannot pass for another."""
    return hashlib.sha256(name.encode() + packed).digest()


def _is_private_file(found: os.stat_result) -> bool:
    return stat.S_ISREG(found.st_mode) and _is_private(found)


def _is_private(found: os.stat_result) -> bool:
    """On Windows, the folder has the access list of the user's profile."""
    return os.name != "posix" or (found.st_uid == os.geteuid() and not found.st_mode & 0o077)
