"""Soundings for the tests and the benchmark: a reader's way in, an independent earth, and files of it."""

from emivert.io.formats import Request, format_of_files
from emivert.physics.registry import geometry


def read_files(*paths, kind="layered1d", **options):
    """The data, given these keys of `data`."""
    file_format = format_of_files(paths, options.get("format"), "impedance")[1]
    return file_format.read(Request(files=paths, geometry=geometry(kind), options=options)).data
