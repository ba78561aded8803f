"""A chunk's file: its bytes, and whether all of them are there.

A crash of the machine, or a copy that broke off, can leave a file short or empty under its
proper name. Blosc's header states the length, and a checksum at the end covers the rest.
"""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import CRC32C, Blosc, blosc

blosc.use_threads = False  # with threads, the same values give other bytes

# Light compression: anything stronger would cost a good part of what the values do.
_COMPRESSION, _CHECKSUM = Blosc(cname="lz4", clevel=1, shuffle=Blosc.SHUFFLE), CRC32C()
_HEADER_BYTES, _LENGTH_FIELD, _CHECKSUM_BYTES = 16, slice(12, 16), 4
# One flat folder for each array, and not a tree as deep as its dimensions.
_KEYS = {"name": "default", "configuration": {"separator": "."}}

Metadata = Mapping[str, Any]  # an array's zarr.json


def zarr_settings() -> dict[str, Any]:
    """How zarr makes an array of such files."""
    from zarr.codecs import BloscCodec, Crc32cCodec

    compression = BloscCodec(cname="lz4", clevel=_COMPRESSION.clevel, shuffle="shuffle")
    return {
        "compressors": (compression, Crc32cCodec()),
        "chunk_key_encoding": _KEYS,
        "config": {"write_empty_chunks": True},  # so that a missing file is a lost one
        "zarr_format": 3,
    }


def name(position: tuple[int, ...]) -> str:
    return ".".join(map(str, ("c", *position)))


def encode(chunk: np.ndarray) -> bytes:
    return bytes(_CHECKSUM.encode(_COMPRESSION.encode(chunk)))


def decode(data: bytes) -> bytes:
    """Raises RuntimeError or ValueError if they are damaged."""
    return _COMPRESSION.decode(_CHECKSUM.decode(data))


def is_whole(file: Path, *, has_checksum: bool = True, verify: bool = False) -> bool:
    """By its length, and with `verify` by its checksum too, which takes reading all of it."""
    try:
        with file.open("rb", buffering=0) as opened:
            data = opened.read(-1 if verify else _HEADER_BYTES)
            size = os.fstat(opened.fileno()).st_size
        if verify:
            _CHECKSUM.decode(data)
    except (FileNotFoundError, RuntimeError, ValueError):
        return False
    stated = int.from_bytes(data[_LENGTH_FIELD], "little") + has_checksum * _CHECKSUM_BYTES
    return size >= _HEADER_BYTES and size == stated


def has_every_chunk(array: Metadata) -> bool:
    """Whether a finished store has a file for each chunk of the array.

    Before there were checksums, that held only for a sweep's variables. It does not hold for an
    array that xarray wrote, whose files are named in another way.
    """
    is_ours = array.get("chunk_key_encoding") == _KEYS
    return is_ours and (_has_checksum(array) or "units" in array["attributes"])


def lost(folder: Path, array: Metadata, *, verify: bool = False) -> Iterator[Path]:
    """The files of a finished array that are missing or not whole."""
    if has_every_chunk(array):
        chunk, has_checksum = (
            array["chunk_grid"]["configuration"]["chunk_shape"],
            _has_checksum(array),
        )
        counts = (-(-length // width) for length, width in zip(array["shape"], chunk, strict=True))
        for position in np.ndindex(*counts):
            file = folder / name(position)
            if not is_whole(file, has_checksum=has_checksum, verify=verify):
                yield file


def _has_checksum(array: Metadata) -> bool:
    return array["codecs"][-1]["name"] == "crc32c"
