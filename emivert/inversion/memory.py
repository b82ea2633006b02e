"""The memory that a method needs, foretold from sizes alone."""

from emivert.inversion import csi
from emivert.inversion.linearised.jacobian import form_for
from emivert.inversion.registry import METHODS
from emivert.inversion.settings import Settings
from emivert.model.scene import Scene
from emivert.physics.acquisition import acquisitions
from emivert.physics.protocol import Footprint

_COPIES_OF_A_BAND = 10
"""Real numbers for each complex entry: the sparse matrix, its dense blocks, and the factors."""


def method_memory(settings: Settings, scene: Scene, footprint: Footprint) -> int:
    """Bytes beyond the physics' own workspace, incident fields and G_S."""
    is_linearised = METHODS[settings.method or ""].is_linearised
    uses_csi = not is_linearised or settings.start == "csi"
    for_csi = csi.memory(scene, footprint) if uses_csi else 0
    return max(for_csi, _linearised(settings, scene, footprint) if is_linearised else 0)


def _linearised(settings: Settings, scene: Scene, footprint: Footprint) -> int:
    rows, columns = 2 * len(scene.survey), len(settings.unknowns or ()) * scene.grid.size
    parts = acquisitions(scene.survey) if scene.survey.sources else []
    fields = 3 * sum(len(part.sources) for part in parts)
    has_jacobian = settings.method != "gradient"
    if has_jacobian:
        fields += 2 * sum(len(part.positions) for part in parts)
    form = form_for(rows, columns)
    matrices = 200 * columns if form == "matrix_free" else 2 * rows * columns + 5 * min(rows, columns) ** 2
    if footprint.jacobian_entries:
        matrices = _COPIES_OF_A_BAND * footprint.jacobian_entries
    if settings.regularizer.kind == "balanced":
        matrices += 3 * rows * columns
    return fields * footprint.samples * footprint.itemsize + 8 * matrices + has_jacobian * footprint.factors
