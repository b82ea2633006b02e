from types import SimpleNamespace

import numpy as np
import pytest

from emivert.model.survey import Survey
from emivert.physics import acquisition as acquisition_module
from emivert.physics.acquisition import acquisitions
from tests.scenes import CASES


@pytest.mark.parametrize("size", [1, 2, 5, 20])
def test_the_ranks_share_out_every_row_once(size):
    survey = CASES["tm2d"].scene.survey
    shares = [
        part.rows
        for rank in range(size)
        for part in acquisitions(survey, SimpleNamespace(rank=rank, size=size))
    ]
    assert sorted(np.concatenate(shares)) == list(range(len(survey)))


def test_each_rank_gets_whole_frequencies_both_low_and_high():
    sources = CASES["tm2d"].scene.survey.sources
    survey = Survey.complete(sources, [np.ones((1, 2))] * len(sources), [3, 1, 2, 6, 5, 4])
    shares = [acquisitions(survey, SimpleNamespace(rank=rank, size=3)) for rank in range(3)]
    assert [{part.frequency for part in share} for share in shares] == [{1, 6}, {2, 5}, {3, 4}]


def test_working_row_by_row_equals_working_on_the_whole_table(monkeypatch):
    case = CASES["tm2d"]
    survey = case.scene.survey.select(np.r_[5:60:2, 7])
    change, residual = case.truth.stack(), np.exp(1j * np.arange(len(survey)))
    spectra = case.truth.spectra(survey.frequencies)

    def products():
        here = case.physics(survey=survey).linearise(case.truth)
        jacobian = here.sensitivity(here)
        return here.predicted, jacobian.apply(change, spectra), jacobian.adjoint(residual, spectra)

    tabulated = products()
    monkeypatch.setattr(acquisition_module, "_SPARSE", 0)
    for found, expected in zip(products(), tabulated, strict=True):
        np.testing.assert_allclose(found, expected, 1e-9)
