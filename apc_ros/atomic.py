"""Write a file, or several that belong together, whole or not at all."""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from apc_ros.errors import InputError


@contextmanager
def replacing(*paths: Path, force: bool) -> Iterator[list[Path]]:
    """Yield a draft for each path, and put the drafts in place once the block has ended well.

    A path whose draft was not written is removed, since it belongs to the earlier result. After an
    error or an interrupt, every path is as it was. A link is written through, a file keeps its
    mode, and a missing folder is made. Only `force` allows a path to exist already.
    """
    for path in paths:
        check_writable(path, force=force)
    try:
        with ExitStack() as stack:
            drafts = []
            for path in paths:
                # A rename cannot leave its file system, so the draft lies beside its target.
                folder = TemporaryDirectory(prefix=".apc-", dir=_nearest_folder(path.resolve()))
                drafts.append(Path(stack.enter_context(folder), f"new{path.suffix}"))
            yield drafts
            for path in paths:  # Another program may have written there in the meantime.
                check_writable(path, force=force)
            _commit(dict(zip(paths, drafts, strict=True)))
    except OSError as error:
        raise OSError(
            f"cannot write {paths[0]}: {error.strerror or error}; nothing was changed"
        ) from error


def check_writable(path: Path, *, force: bool) -> None:
    """Refuse a path that `replacing` would. Call this before long work."""
    target = Path(os.path.realpath(path))
    if path.is_dir():
        raise InputError(f"{path} is a folder")
    if os.path.lexists(path) and not force:
        raise InputError(f"{path} exists; choose another --out, or add --force to overwrite it")
    if path.exists() or target.is_symlink():
        if not path.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        # Root has access to every file, so the mode is asked as well.
        if not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
            raise InputError(f"cannot write {path}: it is read-only")
    folder = _nearest_folder(target)
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write {path}: {folder} is not a writable folder")


def _nearest_folder(path: Path) -> Path:
    return next(each for each in path.parents if each.exists())


def _commit(drafts: dict[Path, Path]) -> None:
    """Move every old file out before any new one in, so that not even a crash mixes the two."""
    outgoing, incoming = [], []
    for path, draft in drafts.items():
        target = path
        if draft.exists():
            target = path.resolve()
            _finish(draft, target)
            incoming.append((draft, target))
        if target.exists():
            outgoing.append((target, draft.with_name("old")))
    for _, target in incoming:
        target.parent.mkdir(parents=True, exist_ok=True)
    if len(incoming) == 1 and all(old == incoming[0][1] for old, _ in outgoing):
        os.replace(*incoming[0])  # One rename does it all, and the file is never absent.
        return
    begun = []
    try:
        for move in outgoing + incoming:
            begun.append(move)
            os.replace(*move)
    except BaseException:
        for source, destination in reversed(begun):
            if not source.exists():
                os.replace(destination, source)
        raise


def _finish(draft: Path, target: Path) -> None:
    """Flush the draft to the disk, and give it the mode and owner of the file that it replaces."""
    with draft.open("rb") as file:
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)
        with suppress(PermissionError):  # Only root may give a file away.
            os.chown(draft, target.stat().st_uid, target.stat().st_gid)
