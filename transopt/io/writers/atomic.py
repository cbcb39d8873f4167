"""A file is either written whole or left as it was."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from transopt.core.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same extension, which replaces `path` if the block ends well."""
    with _scratch_beside(path) as (target, folder):
        scratch = folder / f"part{path.suffix.lower()}"
        yield scratch
        with open(scratch, "r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)


def require_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse now what `replacing` would refuse later, and any path that is one of `inputs`."""
    with _scratch_beside(path) as (target, _):
        for source in inputs:
            if target.exists() and os.path.exists(source) and target.samefile(source):
                raise InputError(f"Writing {path} would overwrite the input {source}. Choose another name.")


@contextmanager
def _scratch_beside(path: Path) -> Iterator[tuple[Path, Path]]:
    """The file that `path` stands for, through any link, and an empty folder on the same disk."""
    try:
        target = Path(os.path.realpath(path))
        if not target.parent.is_dir():
            raise InputError(f"{path} cannot be written, as there is no folder {target.parent}. Create it first.")
        if target.exists() and not target.is_file():
            raise InputError(f"{path} is a folder or a device, not a file. Choose another name.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path} is read-only. Choose another name.")
        with tempfile.TemporaryDirectory(prefix=".transopt-", dir=target.parent) as folder:
            yield target, Path(folder)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Close it if another program has it open, or choose another place."
        ) from error
