"""Finding damage in a result file before HDF5 reads it.

The seal is one checksum of the whole file, in a few bytes after the end of its HDF5 contents.
HDF5's own checksums leave out all text, and accept a chunk that is zero throughout. The seal covers every
byte. HDF5 ignores it when reading and cuts it off when writing, so a file that was edited on purpose has
no seal, and only HDF5's checksums then guard it.
"""

import mmap
import os
import struct
import zlib
from typing import BinaryIO

_SEAL = struct.Struct("<8sI")
_MARK = b"emivert\n"
_SUPERBLOCK = struct.Struct("<8xB19xQ")
"""Its version and, from version 2 on, the address of the end of the contents."""
_HEAP = struct.Struct("<8sQ")
"""The mark of one of HDF5's heaps of text and its size; or an entry's index, padded, and its size."""
_HEAP_MARK = b"GCOL\x01\0\0\0"
_BLOCK = 2**22


def seal(stream: BinaryIO) -> None:
    """Append the seal to a finished HDF5 file."""
    checksum = _checksum(stream, stream.seek(0, os.SEEK_END))
    stream.write(_SEAL.pack(_MARK, checksum))


def is_damaged(stream: BinaryIO) -> bool:
    """Whether the file has changed since it was sealed or, with no seal, would make HDF5 hang."""
    end = stream.seek(0, os.SEEK_END) - _SEAL.size
    if end < _SUPERBLOCK.size:
        return False
    stream.seek(end)
    mark, checksum = _SEAL.unpack(stream.read(_SEAL.size))
    if mark == _MARK:
        return checksum != _checksum(stream, end)
    # The damage may have struck the mark itself. There is then still room for a seal after the contents.
    stream.seek(0)
    version, end_of_contents = _SUPERBLOCK.unpack(stream.read(_SUPERBLOCK.size))
    return (version >= 2 and end_of_contents == end) or _has_endless_heap(stream)


def _has_endless_heap(stream: BinaryIO) -> bool:
    """HDF5 steps through a heap by the sizes of its entries, and so for ever if one has been zeroed."""
    with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        start = -1
        while 0 <= (start := content.find(_HEAP_MARK, start + 1)) <= len(content) - _HEAP.size:
            place, end = start + _HEAP.size, min(start + _HEAP.unpack_from(content, start)[1], len(content))
            while place + _HEAP.size <= end:
                index, size = _HEAP.unpack_from(content, place)
                is_free_space = index[:2] == bytes(2)
                if is_free_space and size == 0:
                    return True
                place += size if is_free_space else _HEAP.size + -(-size // 8) * 8
    return False


def _checksum(stream: BinaryIO, size: int) -> int:
    """The CRC-32 of the first `size` bytes, after which the stream stands."""
    stream.seek(0)
    checksum = 0
    for start in range(0, size, _BLOCK):
        checksum = zlib.crc32(stream.read(min(_BLOCK, size - start)), checksum)
    return checksum
