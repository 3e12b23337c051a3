"""Read a finite-element model's matrices and nodes."""

import io
import zipfile
import zlib
from pathlib import Path

import numpy as np
from scipy import io as scipy_io
from scipy import sparse

from fmuvehicle.description.errors import InputError
from fmuvehicle.description.tables import Column, read_table
from fmuvehicle.description.text import read_text

LARGEST_FILE = 500_000_000
MOST_FREEDOMS = 300_000
UNREADABLE = OSError, ValueError, KeyError, EOFError, OverflowError, NotImplementedError, zipfile.BadZipFile, zlib.error


def read_matrix(path: Path, key: str) -> sparse.csr_array:
    """A symmetric matrix from Matrix Market, or from `.npz`: SciPy's sparse one, or the array named `key`.

    One triangle stands for the whole.
    """
    cure = "export it again as Matrix Market, or with scipy.sparse.save_npz"
    try:
        if path.suffix.lower() == ".npz":
            with _archive(path) as archive:
                stored = sparse.load_npz(path) if "format" in archive else archive[key]
        else:
            text = read_text(path, LARGEST_FILE).strip().encode() + b"\n"
            rows, columns, entries = scipy_io.mminfo(io.BytesIO(text))[:3]
            if max(rows, columns) > MOST_FREEDOMS or entries > 2 * len(text):
                raise ValueError(
                    f"its header gives {entries} entries in {rows} rows; the limit is {MOST_FREEDOMS} rows"
                )
            stored = scipy_io.mmread(io.BytesIO(text))
        if (
            np.iscomplexobj(stored)
            or len(stored.shape) != 2
            or not 0 < stored.shape[0] == stored.shape[1] <= MOST_FREEDOMS
        ):
            raise ValueError(f"it must be real and square, with at most {MOST_FREEDOMS} rows")
        matrix = sparse.csr_array(stored, dtype=float)
        matrix.check_format()
    except InputError:
        raise
    except UNREADABLE as error:
        raise InputError(path, key, f"is not a readable matrix ({error}); {cure}") from None
    if not np.isfinite(matrix.data).all() or matrix.diagonal().min() < 0 or not matrix.diagonal().any():
        raise InputError(path, key, f"has entries that are not finite, or a diagonal that is negative or zero; {cure}")
    if not (sparse.triu(matrix, 1).nnz and sparse.tril(matrix, -1).nnz):
        matrix = matrix + matrix.T - sparse.diags_array(matrix.diagonal())
    if abs(matrix - matrix.T).max() > 1e-6 * abs(matrix).max():
        raise InputError(path, key, f"is not symmetric; {cure}")
    return sparse.csr_array((matrix + matrix.T) / 2)


def read_nodes(path: Path) -> np.ndarray:
    """A table with the columns x, y and z, or the array named `nodes` of an `.npz` file."""
    if path.suffix.lower() != ".npz":
        table = read_table(
            path, [Column(axis, "m") for axis in "xyz"], ignore_unknown=True, most_rows=MOST_FREEDOMS // 3
        )
        return np.column_stack([table[axis] for axis in "xyz"])
    try:
        with _archive(path) as archive:
            nodes = np.asarray(archive["nodes"], dtype=float)
    except UNREADABLE as error:
        raise InputError(path, "nodes", f"cannot be read ({error}); save the positions under that name") from None
    if nodes.ndim != 2 or nodes.shape[1] != 3 or not np.isfinite(nodes).all():
        raise InputError(path, "nodes", "must hold one row of finite x, y, z for each node")
    return nodes


def _archive(path: Path) -> np.lib.npyio.NpzFile:
    with zipfile.ZipFile(path) as packed:
        if sum(entry.file_size for entry in packed.infolist()) > LARGEST_FILE:
            raise ValueError(f"it unpacks to more than {LARGEST_FILE // 1_000_000} MB")
    return np.load(path, allow_pickle=False)
