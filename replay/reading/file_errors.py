"""Errors for a file that cannot be read. Each is both an `InputError` and the usual `OSError`."""

from collections.abc import Iterator
from contextlib import contextmanager

from offerstream.events import InputError


class UnreadableFileError(OSError, InputError):
    def __str__(self) -> str:
        return f"{self.filename}: {self.strerror}"


class MissingFileError(UnreadableFileError, FileNotFoundError):
    pass


class ForbiddenFileError(UnreadableFileError, PermissionError):
    pass


class FolderAsFileError(UnreadableFileError, IsADirectoryError):
    pass


class FileAsFolderError(UnreadableFileError, NotADirectoryError):
    pass


_KINDS: dict[type[OSError], type[UnreadableFileError]] = {
    FileNotFoundError: MissingFileError,
    PermissionError: ForbiddenFileError,
    IsADirectoryError: FolderAsFileError,
    NotADirectoryError: FileAsFolderError,
}


@contextmanager
def reading_file(name: str) -> Iterator[None]:
    """Turns an `OSError` in the block into an `UnreadableFileError` that names the file."""
    if "\0" in name:
        raise InputError(f"{name!r} is not a file name, because it contains a NUL character")
    try:
        yield
    except OSError as error:
        kind = _KINDS.get(type(error), UnreadableFileError)
        raise kind(error.errno, error.strerror or str(error), name) from None
