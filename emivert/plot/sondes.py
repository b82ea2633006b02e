"""What `emivert check --plot` draws of a well: each sonde's coils, beside the readings to be inverted."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emivert.model.sonde import Sonde
from emivert.model.survey import Data, Survey
from emivert.plot import page, well


def figure(survey: Survey, data: Data | None, title: str) -> Figure:
    with page.style():
        widths = [1.5 + 1.1 * len(survey.sondes), *[5.0] * bool(data)]
        sheet = page.new_figure((max(sum(widths), 5), 7), title)
        panels = sheet.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
        _draw_coils(panels[0], survey.sondes)
        if data:
            depths = well.Depths.of([survey])
            well.draw_readings(panels[1], data, depths)
            well.finish_resistivity(panels[1], depths, "Readings")
    return sheet


def _draw_coils(axes: Axes, sondes: list[Sonde]) -> None:
    for place, sonde in enumerate(sondes):
        axes.plot([place] * 2, sonde.extent, color=page.GREY, linewidth=1)
        for coils, marker, colour, label in (
            (sonde.transmitters, "s", page.ORANGE, "transmitter"),
            (sonde.receivers, "o", page.BLUE, "receiver"),
        ):
            look: page.Look = {"color": colour, "markersize": 7, "label": None if place else label}
            axes.plot([place] * len(coils), [coil.at for coil in coils], marker, **look)
            for coil in coils:
                turns = f"{coil.turns:.3g}".replace("-", "−")
                axes.annotate(turns, (place, coil.at), (8, -3), textcoords="offset points", size=9)
    axes.set_xticks(range(len(sondes)), [page.printable(sonde.name) for sonde in sondes])
    axes.set(
        title="Coils and their turns", ylabel="below the logged depth (m)", xlim=(-0.5, len(sondes) - 0.3)
    )
    axes.invert_yaxis()
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.06), ncols=2)
