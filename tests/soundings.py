"""Soundings for the tests and the benchmark: an earth computed independently, and files of it in each format.

Tensors here are as the files have them: (frequencies, 2, 2), in (mV/km)/nT under exp(+iωt).
"""

from dataclasses import dataclass

import numpy as np

import emivert
from emivert.io.file_sets import Member
from emivert.io.formats import Request, format_of_files
from emivert.physics.registry import geometry

MU_0 = 4e-7 * np.pi
OHMS = 1e3 * MU_0
ELEMENTS = ("xx", "xy", "yx", "yy")
DEPTHS = np.geomspace(30, 10_000, 200)
"""Where a model is compared with the truth."""


def read_files(*paths, kind="layered1d", **options):
    """The data, given these keys of `data`."""
    file_format = format_of_files(paths, options.get("format"), "impedance")[1]
    request = Request(members=list(map(Member, paths)), geometry=geometry(kind), options=options)
    return file_format.read(request).data


def layered(frequency, resistivities, interfaces=()):
    """The tensor of layers by Wait's recursion, without displacement currents."""
    induction = 2j * np.pi * np.asarray(frequency) * MU_0
    z = np.sqrt(induction * resistivities[-1])
    for resistivity, thickness in zip(resistivities[-2::-1], np.diff([0, *interfaces])[::-1], strict=True):
        own, tanh = np.sqrt(induction * resistivity), np.tanh(np.sqrt(induction / resistivity) * thickness)
        z = own * (z + own * tanh) / (own + z * tanh)
    return z[:, None, None] / OHMS * np.array([[0, 1], [-1, 0]])


def as_sensors_read(tensor, ex, ey, hx, hy):
    """The tensor between sensors at these azimuths, each of which reads the projection of its field."""
    electric, magnetic = (
        np.array([[np.cos(a), np.sin(a)] for a in np.radians(pair)]) for pair in ((ex, ey), (hx, hy))
    )
    return electric @ tensor @ np.linalg.inv(magnetic)


def _numbers(values):
    return " ".join(f"{value:.8e}" for value in values)


def edi_text(frequency, tensor, error, name="A", place=None, rotation=0.0):
    """`error` is that of every element, and `place` is (latitude, longitude, elevation)."""
    head = f"DATAID={name}\n" + ("LAT={:.8f}\nLONG={:.8f}\nELEV={}\n".format(*place) if place else "")
    blocks = {"FREQ": frequency, "ZROT": np.full(len(frequency), rotation)}
    for element, z in zip(map(str.upper, ELEMENTS), tensor.reshape(-1, 4).T, strict=True):
        blocks |= {f"Z{element}R": z.real, f"Z{element}I": z.imag, f"Z{element}.VAR": error**2}
    body = "".join(f">{key} //{len(values)}\n{_numbers(values)}\n" for key, values in blocks.items())
    return f">HEAD\n{head}>=MTSECT\n{body}>END\n"


def xml_text(frequency, tensor, error, name="A", place=(10, 20, 30), rotation=0.0, sensors=None):
    """With `sensors`, the azimuths of Ex, Ey, Hx and Hy, the tensor is in their axes."""

    def block(tag, values, units=""):
        rows = (
            f'<value name="Z{e}" output="E{e[0]}" input="H{e[1]}">{text}</value>\n'
            for e, text in zip(ELEMENTS, values, strict=True)
        )
        return f"<{tag}{units}>\n{''.join(rows)}</{tag}>\n"

    periods = "".join(
        f'<Period value="{1 / f:.9e}" units="secs">\n'
        + block("Z", [_numbers([v.real, v.imag]) for v in z.ravel()], ' units="[mV/km]/[nT]"')
        + block("Z.VAR", [_numbers([e**2])] * 4)
        + "</Period>\n"
        for f, z, e in zip(frequency, tensor, error, strict=True)
    )
    ex, ey, hx, hy = sensors or (7, 97, 7, 97)
    orientation = ">sitelayout" if sensors else f' angle_to_geographic_north="{rotation}">orthogonal'
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<EM_TF>
<Site><Id>{name}</Id><Location><Latitude>{place[0]:.8f}</Latitude><Longitude>{place[1]:.8f}</Longitude>
<Elevation units="meters">{place[2]}</Elevation></Location><Orientation{orientation}</Orientation></Site>
<ProcessingInfo><SignConvention>exp(+ i\\omega t)</SignConvention></ProcessingInfo>
<SiteLayout>
<InputChannels>
<Magnetic name="Hx" orientation="{hx}"/><Magnetic name="Hy" orientation="{hy}"/></InputChannels>
<OutputChannels>
<Electric name="Ex" orientation="{ex}"/><Electric name="Ey" orientation="{ey}"/></OutputChannels>
</SiteLayout>
<Data count="{len(frequency)}">
{periods}</Data>
</EM_TF>
"""


def zfile_text(frequency, tensor, error, name="A", place=(10, 20), declination=0.0, sensors=(0, 90, 0, 90)):
    ex, ey, hx, hy = sensors
    channels = enumerate({"Hx": hx, "Hy": hy, "Hz": 0, "Ex": ex, "Ey": ey}.items(), 1)
    lines = [
        " TRANSFER FUNCTIONS IN MEASUREMENT COORDINATES",
        " ********** WITH FULL ERROR COVARIANCE*********",
        "Robust",
        f"station    :{name}",
        f"coordinate {place[0]:.8f} {place[1] % 360:.8f} declination {declination}",
        f"number of channels   5   number of frequencies {len(frequency)}",
        " orientations and tilts of each channel",
        *(f"{number} {azimuth:.2f} 0.00 AAA {channel}" for number, (channel, azimuth) in channels),
        "",
    ]
    for f, z, e in zip(frequency, tensor, error, strict=True):
        lines += [f"period : {1 / f:.9e}   decimation level 1", "number of data point 99 sampling freq. 1 Hz"]
        lines += [" Transfer Functions", "0.1 0.2 0.3 0.4", *(_numbers(row.copy().view(float)) for row in z)]
        lines += [" Inverse Coherent Signal Power Matrix", "4 0", "0 0 4 0", " Residual Covariance", "1 0"]
        lines += [_numbers([0, 0, e**2 / 4, 0]), _numbers([0, 0, 0, 0, e**2 / 4, 0])]
    return "\n".join(lines) + "\n"


WRITERS = {"edi": edi_text, "xml": xml_text, "zmm": zfile_text}


@dataclass
class DippingLine:
    """Stations eastwards along the equator. A conductor of 10 Ω·m deepens from 300 to 2000 m in 100 Ω·m.

    It is 600 m thick, and 1000 Ω·m lies below 6 km. `shift` is the deviation of log₁₀ of the static shifts.
    """

    count: int = 15
    spacing: float = 1000.0
    noise: float = 0.05
    spikes: bool = True
    shift: float = 0.0
    seed: int = 0

    def __post_init__(self):
        self.frequency = np.geomspace(1e-2, 1e3, 26)
        self.shifts = 10 ** np.random.default_rng([self.seed, 1]).normal(0, self.shift, self.count)
        self.tops = np.linspace(300, 2000, self.count)

    def layers(self, station):
        return [100, 10, 100, 1000], [self.tops[station], self.tops[station] + 600, 6000]

    def write(self, folder, formats=("edi",)):
        """Both modes share their noise, so that each has the stated error. A spike is 2 to 3 times off."""
        random, paths = np.random.default_rng(self.seed), []
        for n in range(self.count):
            clean = np.sqrt(self.shifts[n]) * layered(self.frequency, *self.layers(n))
            factor = 1 + self.noise * (random.standard_normal((len(clean), 2)) @ [1, 1j]) / np.sqrt(2)
            if self.spikes:
                factor[random.integers(len(clean))] *= random.uniform(2, 3) ** random.choice([-1, 1])
            tensor, suffix = clean * factor[:, None, None], formats[n % len(formats)]
            place = 0.001, 10 + np.degrees(n * self.spacing / 6_378_137), 100 + n
            text = WRITERS[suffix](self.frequency, tensor, 0.01 * abs(tensor[:, 0, 1]), f"L{n + 1:02}", place)
            paths.append(folder / f"site{n + 1}.{suffix}")
            paths[-1].write_text(text, "utf-8")
        return paths

    def errors(self, results):
        """log₁₀ of the model's resistivity over the truth's, as (stations, `DEPTHS`).

        The results are one section, or a sounding for each station.
        """
        found = [r.model.conductivity[..., np.searchsorted(r.grid.edges[-1][1:-1], DEPTHS)] for r in results]
        truth = [np.take(rho, np.searchsorted(z, DEPTHS)) for rho, z in map(self.layers, range(self.count))]
        return -np.log10(np.vstack(found) * truth)


def invert_files(paths, kind="section", **data):
    data = {"file": list(map(str, paths)), "error_floor": 0.05} | data
    return emivert.invert({"geometry": {"kind": kind}, "data": data}, threads=1)


def rms(values):
    return float(np.sqrt(np.mean(values**2)))


def stripes(errors):
    """By how much each station stands out from its two neighbours, above and below the conductor's depths."""
    return rms(np.diff(errors[:, (DEPTHS < 200) | (DEPTHS > 4000)], 2, axis=0)) / 2
