"""A checkpoint's container: an uncompressed zip archive, written atomically and read warily."""

import glob
import json
import os
import shutil
import threading
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]

HEADER = "checkpoint.json"
FORMAT = "eda_adapters checkpoint"
#: Raised only when an earlier release would misread the stable part, or lose some of it.
VERSION = 2


def full_path(path: PathLike) -> str:
    """`path` with ``~`` expanded, and independent of the working directory."""
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"checkpoint must be a path, got {path!r}")
    return str(Path(os.path.expanduser(os.fsdecode(path))).absolute())


def writable_target(path: PathLike) -> Path:
    """The file that saving to `path` replaces, behind any links."""
    target = Path(os.path.realpath(full_path(path)))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write checkpoint {target}: its directory does not exist")
    if target.exists() and not target.is_file():
        raise OSError(f"cannot write checkpoint {target}: it is a directory or a device")
    return target


def write_members(path: PathLike, members: Mapping[str, bytes]) -> None:
    """Replace the file at `path` in one step: a reader, or a crash, finds the old or the new."""
    target = writable_target(path)
    draft = target.with_name(f".{target.name}.{os.getpid()}-{threading.get_ident()}.draft")
    try:
        with open(draft, "wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                for name, content in members.items():
                    archive.writestr(name, content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def remove_drafts(path: PathLike) -> None:
    """Delete what a process left behind that was killed while it wrote `path`."""
    target = writable_target(path)
    for draft in target.parent.glob(f".{glob.escape(target.name)}.*.draft"):
        if draft.name[len(target.name) + 2 : -len(".draft")].replace("-", "").isdigit():
            draft.unlink(missing_ok=True)


def read_members(path: PathLike) -> dict[str, bytes]:
    """All members. They take no more memory than the file takes on disk."""
    with open(full_path(path), "rb") as file:
        size = os.fstat(file.fileno()).st_size
        opening = file.read(64)
        if not size:
            raise ValueError(f"{path} is empty, and so not a checkpoint")
        foreign = ValueError(f"{path} is not an eda_adapters checkpoint")
        try:
            with zipfile.ZipFile(file) as archive:
                if HEADER not in archive.namelist():
                    raise foreign
                return _unpack(archive, size)
        except (zipfile.BadZipFile, ValueError, RuntimeError, EOFError, OSError) as error:
            ours = opening.startswith(b"PK"[:size]) and (size < 64 or HEADER.encode() in opening)
            if error is foreign or not (ours or zipfile.is_zipfile(file)):
                raise foreign from None
            raise ValueError(f"checkpoint {path} is truncated or damaged: {error}") from None


def read_header(path: PathLike, members: Mapping[str, bytes]) -> dict[str, Any]:
    """The header, if it is of a format that this release reads."""
    try:
        header = json.loads(members[HEADER])
    except (ValueError, RecursionError) as error:
        raise ValueError(f"checkpoint {path} is truncated or damaged: {error}") from None
    if not isinstance(header, dict) or header.get("format") != FORMAT:
        raise ValueError(f"{path} is not an eda_adapters checkpoint")
    version = header.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"checkpoint {path} is damaged: its version is {version!r}")
    if version > VERSION:
        raise ValueError(
            f"checkpoint {path} has format version {version}, from a newer eda_adapters "
            f"({header.get('written_by')}); this one reads up to version {VERSION}: upgrade it"
        )
    return header


def _unpack(archive: zipfile.ZipFile, size: int) -> dict[str, bytes]:
    entries = archive.infolist()
    if any(entry.compress_type != zipfile.ZIP_STORED for entry in entries):
        raise ValueError("its members are compressed, and must be stored as they are")
    claimed = sum(max(entry.file_size, entry.compress_size) for entry in entries)
    if claimed > size:
        raise ValueError(f"it claims to hold {claimed:,} bytes, and has {size:,}")
    return {entry.filename: archive.read(entry) for entry in entries}
