"""A recording in a MATLAB or numpy file."""

import io
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pysim.recordings.grid import Column, Grid, check_length, letter
from pysim.support.bits import Floats
from pysim.support.errors import InputError, library_warnings_ignored, shown

_MOST_COLUMNS = 1000


def is_matrix_file(data: bytes, path: Path) -> bool:
    if data.startswith(b"PK"):
        return b".npy" in data[:300]
    is_old_matlab = path.suffix.lower() == ".mat" and b"\0" in data[:20]
    return data.startswith((b"\x93NUMPY", b"MATLAB ")) or is_old_matlab


def _stored(data: bytes, path: Path) -> Any:
    """Nothing in the file is ever run: numpy's pickles are refused."""
    if data.startswith(b"\x93NUMPY"):
        return np.load(io.BytesIO(data), allow_pickle=False)
    if data.startswith(b"PK"):
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        check_length(max(part.file_size for part in parts) // 16, path)
        return dict(np.load(io.BytesIO(data), allow_pickle=False))
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path}: a MATLAB 7.3 file. Save it again with save(..., '-v7').")
    return _matlab_variables(data, path)


def _matlab_variables(data: bytes, path: Path) -> dict[str, Any]:
    """Read one by one, so that an object which only MATLAB can read does not hide the others."""
    from scipy.io.matlab import loadmat, matfile_version, varmats_from_mat, whosmat

    whole = io.BytesIO(data)
    is_version_4 = matfile_version(whole)[0] == 0
    variables: dict[str, Any] = {}
    for part in [whole] if is_version_4 else [part for _, part in varmats_from_mat(whole)]:
        try:
            listed = whosmat(part)
        except TypeError:  # an object has no shape
            continue
        for _, shape, _ in listed:
            check_length(max(*shape, int(np.prod(shape)) // 8), path)
        variables |= loadmat(part, simplify_cells=True)  # a cell of one vector is that vector
    return variables


def _matrices(item: Any, name: str) -> Iterator[tuple[str, Floats]]:
    """Each as [column, sample]. The fields of a structure are named like run.time."""
    fields = getattr(getattr(item, "dtype", None), "names", None)
    if isinstance(item, Mapping) or fields:
        for key in (key for key in fields or item if not key.startswith("__")):
            yield from _matrices(item[key], f"{name}.{key}".lstrip("."))
    elif isinstance(item, np.ndarray) and item.dtype.kind in "buif":
        matrix = np.atleast_2d(item.squeeze())
        if matrix.ndim == 2 and matrix.size > 1 and min(matrix.shape) <= _MOST_COLUMNS:
            yield name, matrix.T if len(matrix) > matrix.shape[1] else matrix


def read_matrices(data: bytes, path: Path) -> dict[str, Floats]:
    try:
        with library_warnings_ignored():
            found = dict(_matrices(_stored(data, path), ""))
    except InputError:
        raise
    except Exception:  # the readers raise whatever their parsers do
        found = {}
    if not found:
        raise InputError(
            f"{path}: no vector or matrix of real numbers could be read from it. Save the samples "
            "as a plain array, or as CSV."
        )
    return found


def matrix_grid(data: bytes, wanted: str, path: Path) -> tuple[Grid, bool]:
    """The variables as long as the one `wanted`; and whether that names a matrix, not a column."""
    variables = read_matrices(data, path)
    lengths = {name: matrix.shape[1] for name, matrix in variables.items()}
    named = next((n for n in variables if n and n.lower() == wanted.split(":")[0].lower()), None)
    length = lengths[named] if named else max(lengths.values())
    check_length(length, path)
    listed = ", ".join(f"{shown(name)} ({count:,})" for name, count in [*lengths.items()][:20])
    if not named and any(length > other > length / 4 for other in lengths.values()):
        raise InputError(
            f"{path}: several variables could be the recording. With their lengths, they are "
            f"{listed}. Choose one with --column."
        )
    is_matrix = bool(named) and ":" not in wanted and len(variables[named or ""]) > 1
    kept = [
        name for name in variables if lengths[name] == length and (name == named or not is_matrix)
    ]
    columns = [
        Column(
            values.astype(float),
            f"{name}:{index + 1}" if name and len(variables[name]) > 1 else name,
            letter(index) if len(kept) == 1 else "",
        )
        for name in kept
        for index, values in enumerate(variables[name])
    ]
    notes = [f"Read the variables of {length:,} samples, among {listed}."]
    return Grid(columns, notes=notes * (not named and len(kept) < len(variables))), is_matrix
