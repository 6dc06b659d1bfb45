"""Write files whole or not at all."""

from __future__ import annotations

import os
import secrets
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from lifefit.errors import DataError

_NAME_SHOWN = 120


def check_writable(path: str | os.PathLike[str], *, folder: bool = False) -> None:
    """Refuse a file, or a folder, that cannot be written, before any work is done for it."""
    with _explained(path):
        target = _target(path)
        # Below a folder that is yet to be made, the system does not look at a name's length.
        for part in target.parts[1:]:
            with suppress(FileNotFoundError, PermissionError):
                Path(target.anchor, part).lstat()
        if folder:
            _try_folder(target)
        elif not _is_stream(path, _existing(target)):
            _try_folder(target.parent)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path that takes the place of ``path`` only if the block finishes."""
    with _explained(path):
        target = _target(path)
        old = _existing(target)
        if _is_stream(path, old):
            yield target
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = target.with_name(f".{secrets.token_hex(6)}.partial")
        try:
            # What replaces a private file must be private from its first byte.
            scratch.touch(0o600 if old else 0o666, exist_ok=False)
            yield scratch
            with open(scratch, "rb+") as written:
                os.fsync(written.fileno())
            if old:
                _inherit(scratch, old)
            os.replace(scratch, target)
        finally:
            with suppress(OSError):
                scratch.unlink()


def write_all(contents: dict[Path, bytes]) -> None:
    """Write several files, replacing none until all are complete."""
    with ExitStack() as stack:
        for path, content in contents.items():
            stack.enter_context(replacing(path)).write_bytes(content)


@contextmanager
def _explained(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        name = os.fspath(path)
        name = name if len(name) <= _NAME_SHOWN else f"{name[:60]}...{name[-30:]}"
        raise DataError(
            f"Cannot write {name}: {error.strerror or error}. Check the name and the folder, and "
            "close the file if another program has it open."
        ) from error


def _target(path: str | os.PathLike[str]) -> Path:
    """Return the file that a name leads to, so that a link to it stays a link."""
    if "\0" in os.fspath(path):
        raise DataError(f"The name {os.fspath(path)!r} holds a NUL. Give another.")
    return Path(os.path.realpath(os.path.expanduser(path)))


def _existing(target: Path) -> os.stat_result | None:
    try:
        return target.stat()
    except FileNotFoundError:
        return None


def _is_stream(path: str | os.PathLike[str], old: os.stat_result | None) -> bool:
    """Tell a pipe or a device, which is written to and must never be replaced."""
    if old and stat.S_ISDIR(old.st_mode):
        raise DataError(f"{os.fspath(path)} is a folder. Give the name of a file to write.")
    return old is not None and not stat.S_ISREG(old.st_mode)


def _try_folder(folder: Path) -> None:
    """Make and remove a file in the folder, or in the nearest above it that exists."""
    nearest = next((each for each in (folder, *folder.parents) if _existing(each)), folder)
    with tempfile.TemporaryFile(dir=nearest):
        pass


def _inherit(scratch: Path, old: os.stat_result) -> None:
    # Only some users may give a file away, and some file systems have no owners or modes.
    if hasattr(os, "chown"):
        for owner in (-1, old.st_uid):
            with suppress(OSError):
                os.chown(scratch, owner, old.st_gid)
    with suppress(OSError):
        scratch.chmod(stat.S_IMODE(old.st_mode))
