"""Writing files, so that one is replaced only by a whole one."""

import csv
import io
import os
import secrets
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native


def write(path: Path, text: str) -> None:
    """Write `text` in UTF-8."""
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        path.write_bytes(text.encode())
        return
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(f"cannot write {path}: the file is read-only")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent}")
    draft = target.with_name(f".kalmanac{secrets.token_hex(8)}")
    try:
        with draft.open("xb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_exported(folder: Path, files: Mapping[str, str]) -> None:
    """Replace files that `export` wrote, and none that somebody else did."""
    for path in (folder / name for name in files):
        if path.is_file() and (old := path.read_bytes()) and not _native.is_exported(old):
            raise FileExistsError(f"{path} exists, and export did not write it")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        write(folder / name, text)


def table(columns: Mapping[str, NDArray[Any]]) -> str:
    """Return CSV with every digit, and NaN spelt out, so that no row is empty."""

    def cells(array: NDArray[Any]) -> list[Any]:
        if array.dtype.kind == "m":
            array = array / np.timedelta64(1, "s")
        if array.dtype.kind == "f":
            return ["NaN" if np.isnan(number) else repr(number) for number in array.tolist()]
        if array.dtype.kind == "M" and (array == array.astype("M8[D]")).all():
            array = array.astype("M8[D]")
        return [*array.astype(str)]

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*map(cells, columns.values()), strict=True))
    return text.getvalue()
