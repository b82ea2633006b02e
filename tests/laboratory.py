"""A simulated laboratory: the sweeps that an analyser would save, with its cables and its noise."""

from pathlib import Path

import numpy as np
from scipy.constants import epsilon_0, speed_of_light
from scipy.special import h1vp, hankel1, jv, jvp

import emivert
from emivert.io.touchstone.network import Network
from emivert.io.touchstone.writing import network_of, write_network
from tests.physics.scattering_series import sphere_field


def sweep(spec, shapes):
    """Total fields between the antennas of a spec's illumination, from a grid twice as fine."""
    entries = spec["illumination"] if isinstance(spec["illumination"], list) else [spec["illumination"]]
    tree = {key: spec[key] for key in ("geometry", "frequencies", "illumination")}
    tree |= {"receivers": entries[0]["at"], "target": {"shapes": shapes}, "output": {"fields": False}}
    return network_of(emivert.forward(tree, threads=1))


def cables(network, seed=0):
    """The factor on each S: every port has its own loss, phase and delay of up to 5 ns."""
    level, phase, delay = np.random.default_rng(seed).uniform(size=(3, network.matrices.shape[1]))
    port = 0.01 * (0.5 + level) * np.exp(2j * np.pi * (phase - np.outer(network.frequencies, 5e-9 * delay)))
    return port[:, :, None] * port[:, None, :]


def saved(name, network, gain=1.0, noise=0.0, seed=0):
    """Write the sweep through these gains, with noise of a share of each total field."""
    draws = np.random.default_rng([seed, *Path(name).name.encode()]).normal(size=(*network.matrices.shape, 2))
    matrices = gain * network.matrices * (1 + noise * draws @ [1, 1j] / np.sqrt(2))
    write_network(Path(name), Network(network.frequencies, matrices), "simulated")
    return str(name)


def contrast_error(result):
    return float(result.history["contrast_error"][result.model_iteration])


def tank_readings(result):
    """The least permittivity within 1 cm of each of the measured objects, and its spread elsewhere."""
    values, points = result.model.permittivity.ravel(), result.grid.points()
    distances = [np.linalg.norm(points - [x, -x], axis=1) for x in (-0.028, 0.028)]
    elsewhere = result.region.ravel() & (np.minimum(*distances) > 0.025)
    return [values[each < 0.01].min() for each in distances], values[elsewhere].std()


def cells_from_peak(result, place):
    """From a place to the cell of the region in which the real part of ε̃ is highest."""
    values = result.model.complex_permittivity(result.data.survey.middle_frequency).real
    peak = result.grid.points()[np.argmax(np.where(result.region.ravel(), values, 0))]
    return float(np.linalg.norm((peak - place) / result.grid.spacing))


def errors_against_series(kind, cells):
    """Of a Debye disc or sphere in a Debye liquid, and of plain materials with its ε̃ at each frequency."""
    liquid, body = (6, 0.05, 12, 80e-12), (10, 0.3, 25, 30e-12)
    frequencies, radius, axes = [0.5e9, 1.2e9], 0.02, "xyz" if kind == "vector3d" else "xy"
    wave = {"direction": [0, 0, 1], "polarization": [1, 0, 0]} if kind == "vector3d" else {"angles": 0}

    def permittivity(material, frequency):
        limit, conductivity, strength, time = material
        omega = 2 * np.pi * frequency
        return limit + 1j * conductivity / (omega * epsilon_0) + strength / (1 - 1j * omega * time)

    def debye(material):
        pole = {"strength": material[2], "time": material[3]}
        return {"permittivity": material[0], "conductivity": material[1], "debye": pole}

    def plain(material, frequency):
        value = permittivity(material, frequency)
        return {"permittivity": value.real, "conductivity": value.imag * 2 * np.pi * frequency * epsilon_0}

    def solved(outside, inside, frequencies):
        shape = {"shape": "disc" if axes == "xy" else "sphere", "center": [0] * len(axes), "radius": radius}
        grid = {"kind": kind, "cells": cells, "background": outside} | dict.fromkeys(axes, (-radius, radius))
        spec = {"geometry": grid, "frequencies": frequencies, "illumination": {"kind": "plane_wave", **wave}}
        spec["receivers"] = {"circle": {"radius": 0.06, "count": 12}}
        return emivert.forward(spec | {"target": {"refine": 1, "shapes": [shape | inside]}}, threads=1).data

    def exact(frequency, points):
        outer, inner = (np.sqrt(permittivity(each, frequency)) for each in (liquid, body))
        wavenumber = 2 * np.pi * frequency / speed_of_light * outer
        if kind == "vector3d":
            return sphere_field(wavenumber, inner / outer, radius, points).ravel()
        # E along the axis meets the boundary as H does, with the permeability in place of the permittivity.
        n, size, index = np.arange(-20, 21)[:, None], wavenumber * radius, inner / outer
        ratio = index ** (1 if kind == "tm2d" else -1) * jvp(n, index * size) / jv(n, index * size)
        response = (ratio * jv(n, size) - jvp(n, size)) / (h1vp(n, size) - ratio * hankel1(n, size))
        waves = hankel1(n, wavenumber * 0.06) * np.exp(1j * n * np.arctan2(points[:, 1], points[:, 0]))
        return (1j**n * response * waves).sum(axis=0)

    data = solved(debye(liquid), debye(body), frequencies)
    points = data.survey.position[(data.survey.frequency_index == 0) & (data.survey.component == 0)]
    truth = np.concatenate([exact(frequency, points) for frequency in frequencies])
    without = np.concatenate([solved(plain(liquid, f), plain(body, f), f).observed for f in frequencies])
    return [float(np.linalg.norm(each - truth) / np.linalg.norm(truth)) for each in (data.observed, without)]
