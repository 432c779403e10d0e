"""Sample matrices and assertions that the tests of the readers share."""

import random
import tracemalloc

import numpy as np
import pytest

from pepregion.errors import InputError
from pepregion.readers.matrices import read_coefficients


def sample(seed=0, dtype=float, shape=(6, 6)):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if dtype is complex else 0)
    return values * (rng.random(shape) < 0.6)


def written(path, content):
    path.unlink(missing_ok=True)  # Overwriting makes some file systems wait for the disk.
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read_one_file(path, **options):
    return read_coefficients([path], **options)


def assert_reads(path, matrices, **options):
    """The file or files give these matrices, whole and in each share of four ranks, one of which has no rows."""
    paths = path if isinstance(path, list) else [path]
    for first, last in (0, 3), (0, 1), (1, 1), (1, 2), (2, 3):

        def own_rows(height, first=first, last=last):
            return range(height * first // 3, height * last // 3)

        coefficients = read_coefficients(paths, own_rows=own_rows, **options)
        assert len(coefficients) == len(matrices)
        for coefficient, matrix in zip(coefficients, map(np.asarray, matrices)):
            assert coefficient.shape == matrix.shape
            assert coefficient.rows.format == "csr" and coefficient.rows.has_canonical_format
            assert coefficient.rows.dtype == (complex if np.iscomplexobj(matrix) else float)
            np.testing.assert_array_equal(coefficient.rows.toarray(), matrix[own_rows(len(matrix))])
    return [coefficient.source.removeprefix(str(path)) for coefficient in coefficients]


def labels_of(paths):
    labels = read_coefficients(paths)[0].labels
    return list(zip(labels.nodes.tolist(), labels.directions.tolist()))


def peak_memory(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def assert_refused(path, cause, read=read_one_file, **options):
    """One line that names the file and the cause, and no large allocation on the way."""

    def attempt():
        with pytest.raises(InputError) as caught:
            read(path, **options)
        message = str(caught.value)
        assert message.startswith(str(path)) and message.isprintable()
        assert cause in message.removeprefix(str(path))

    assert peak_memory(attempt) < 30e6


def damaged(content, rng):
    data = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(len(data) + 1)
        patch = rng.choice(
            [rng.randbytes(1), rng.randbytes(1), b"\0", b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 8]
            + [b"9" * 12, b"-", b",", b";", b"\n", b" ", b'"', b"nan", b"e999"]
        )
        kind = rng.random()
        if kind < 0.7:
            data[place : place + len(patch)] = patch
        elif kind < 0.85:
            data[place:place] = patch
        else:
            del data[place : place + rng.choice([1, 8, len(data)])]
    return bytes(data)


def assert_survives_fuzzing(path, read=read_one_file, rounds=150):
    """Damaged copies of a good file are read or refused; anything else fails the test."""
    read(path)
    content, rng, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(rounds):
        try:
            result = read(written(path, damaged(content, rng)))
        except InputError as error:
            assert str(error).startswith(str(path)) and str(error).isprintable()
            refused += 1
        else:
            for coefficient in result if read is read_one_file else []:
                coefficient.rows.check_format(full_check=True)
                assert np.isfinite(coefficient.rows.data).all()
    assert refused > rounds // 10


def assert_truncations_refused(path, step=1):
    content = path.read_bytes()
    for size in range(0, len(content), step):
        with pytest.raises(InputError):
            read_one_file(written(path, content[:size]))
