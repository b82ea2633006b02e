"""Regular sets of points, as (points, axes) in metres about the origin."""

import numpy as np

from emivert.numerics.arrays import RealArray


def directions(degrees: RealArray) -> RealArray:
    """Unit vectors anticlockwise from +x. Those along an axis are exact."""
    radians = np.radians(degrees)
    vectors = np.stack([np.cos(radians), np.sin(radians)], axis=-1)
    return np.where(degrees[:, None] % 90 == 0, vectors.round() + 0.0, vectors)


def circle(radius: float, count: int, start: float = 0.0) -> RealArray:
    """Equally spaced, anticlockwise from `start` degrees."""
    return radius * directions(start + 360 * np.arange(count) / count)


def square(size: float, count: int, normal: int) -> RealArray:
    """count × count points across the axis `normal`, edges included; the later axis varies fastest."""
    along = np.linspace(-size / 2, size / 2, count) if count > 1 else np.zeros(1)
    in_plane = np.stack(np.meshgrid(along, along, indexing="ij"), axis=-1).reshape(-1, 2)
    return np.insert(in_plane, normal, 0.0, axis=1)


def sphere(radius: float, count: int) -> RealArray:
    """A Fibonacci spiral from +z to -z, on which every point stands for the same area."""
    height = 1 - (2 * np.arange(count) + 1) / count
    around = directions(180 * (3 - np.sqrt(5)) * np.arange(count))
    return radius * np.column_stack([around * np.sqrt(1 - height**2)[:, None], height])
