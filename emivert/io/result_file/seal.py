"""One checksum of a whole result file, kept in a few bytes after the end of its HDF5 contents.

HDF5's own checksums leave out all text, and accept a chunk that is zero throughout. The seal covers every
byte. HDF5 ignores it when reading and cuts it off when writing, so a file that was edited on purpose has
no seal, and only HDF5's checksums then guard it.
"""

import os
import struct
import zlib
from typing import BinaryIO

_SEAL = struct.Struct("<8sI")
_MARK = b"emivert\n"
_SUPERBLOCK = struct.Struct("<8xB19xQ")
"""Its version and, from version 2 on, the address of the end of the contents."""
_BLOCK = 2**22


def seal(stream: BinaryIO) -> None:
    """Append the seal to a finished HDF5 file."""
    checksum = _checksum(stream, stream.seek(0, os.SEEK_END))
    stream.write(_SEAL.pack(_MARK, checksum))


def is_seal_broken(stream: BinaryIO) -> bool:
    """Whether the file was sealed, and has changed since."""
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
    return version >= 2 and end_of_contents == end


def _checksum(stream: BinaryIO, size: int) -> int:
    """The CRC-32 of the first `size` bytes, after which the stream stands."""
    stream.seek(0)
    checksum = 0
    for start in range(0, size, _BLOCK):
        checksum = zlib.crc32(stream.read(min(_BLOCK, size - start)), checksum)
    return checksum
