import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import emivert
from benchmarks.strong import austria, plain_disc
from emivert.inversion.csi.data_equations import DataEquations
from emivert.inversion.csi.updates import least_quotient
from emivert.inversion.csi.weights import Weights
from emivert.inversion.registry import METHODS
from emivert.inversion.settings import Regularization, Settings, Stop
from emivert.measurement import Measurement
from emivert.model.survey import Data
from emivert.numerics.communicator import Communicator
from emivert.physics.operators import Condenser
from emivert.physics.protocol import Accuracy
from emivert.physics.receivers import Receivers
from emivert.physics.registry import geometry
from emivert.run.experiment import prepare
from tests.scenes import CASES, Case

KINDS = ["tm2d", "te2d", "vector3d", "axisymmetric"]
PLANE = CASES["tm2d"]


@pytest.fixture(params=["csi", "contraction"])
def name(request, monkeypatch):
    """Of a method. Contraction's rounds are cut short, so that a few steps pass through them all."""
    monkeypatch.setattr("emivert.inversion.csi.contraction.ITERATIONS_A_ROUND", 5)
    return request.param


def settings(kind="multiplicative_tv", method="csi", **changes):
    return Settings(method=method, regularizer=Regularization(kind), **changes)


def advanced(problem, steps, state=None):
    method = METHODS[problem.settings.method].load()(problem, state)
    for _ in range(steps):
        method.step()
    return method


def model_error(case, medium):
    """Of the anomaly in the property that the data see best."""
    row = int(case.kind == "axisymmetric")
    truth, background = case.truth.stack()[row], case.scene.background.on(case.scene.grid).stack()[row]
    return np.linalg.norm(medium.stack()[row] - truth) / np.linalg.norm(truth - background)


def with_gaps(case):
    """In shuffled order, with a fifth of the rows gone, one row twice, and no source 2."""
    data = case.data()
    rows = np.random.default_rng(1).permutation(np.flatnonzero(data.survey.source != 2))
    data = data.select(np.append(rows[len(rows) // 5 :], rows[-1]))
    return replace(case, scene=replace(case.scene, survey=data.survey)), data


@pytest.mark.parametrize("regularizer", ["none", "multiplicative_tv"])
@pytest.mark.parametrize("kind", KINDS)
def test_recovers_a_bump_in_every_geometry_despite_gaps(kind, regularizer):
    case, data = with_gaps(CASES[kind])
    # The surveys in space and in the well are so sparse that Gauss-Newton leaves 0.36 and 0.22.
    bound = 0.4 if kind.endswith("2d") else 0.6
    assert model_error(case, advanced(case.problem(settings(regularizer), data), 100).medium) < bound


@pytest.mark.parametrize("start", ["backpropagation", "constant", "background"])
def test_every_start_leads_to_the_image(start):
    assert model_error(PLANE, advanced(PLANE.problem(settings(start=start)), 100).medium) < 0.25


def test_a_start_at_the_truth_stays_near_it():
    problem = PLANE.problem(settings("none", start=PLANE.truth), PLANE.data(noise=0))
    assert model_error(PLANE, advanced(problem, 0).medium) < 1e-14
    assert model_error(PLANE, advanced(problem, 20).medium) < 0.01


@pytest.mark.parametrize(("precision", "tolerance"), [("double", 1e-10), ("single", 1e-4)])
@pytest.mark.parametrize("kind", KINDS)
def test_the_recurrences_keep_the_fields_and_data_of_the_sources(kind, precision, tolerance, name):
    case, data = with_gaps(CASES[kind])
    problem = case.problem(settings(method=name, frequency_hopping=True), data)
    problem = replace(problem, physics=case.physics(precision))
    method = advanced(problem, 30)
    for operators in problem.physics.operators():
        acquisition = operators.acquisition
        names = [f"sources/{acquisition.frequency_index}/{j}/fields" for j in acquisition.source_indices]
        sources, fields = np.stack([method.state()[key][:2] for key in names], axis=1)
        gain = np.linalg.norm(fields - operators.domain(sources), axis=1, keepdims=True)
        gain /= np.linalg.norm(operators.incident, axis=1, keepdims=True)
        incident = (fields - operators.domain(sources)) / gain
        assert np.abs(incident - operators.incident).max() < tolerance * np.abs(incident).max()
        radiated = acquisition.pick(operators.radiate(sources / gain))
        assert (
            np.abs(method.predicted[acquisition.rows] - radiated).max() < tolerance * np.abs(radiated).max()
        )


def test_an_iteration_applies_the_domain_operator_twice():
    problem, rows = PLANE.problem(settings(frequency_hopping=False)), []
    for operators in problem.physics.operators():
        operators.domain = lambda w, domain=operators.domain: rows.append(len(w)) or domain(w)
    method = advanced(problem, 1)
    rows.clear()
    method.step()
    assert sum(rows) == 2 * 6 * 2


@pytest.mark.parametrize("regularizer", ["none", "multiplicative_tv"])
def test_bounds_hold_and_a_known_property_stays(regularizer):
    given = settings(regularizer, unknowns=("permittivity",), bounds={"permittivity": (1.25, 1.4)})
    medium = advanced(PLANE.problem(given), 40).medium
    assert (medium.permittivity.min(), medium.permittivity.max()) == (1.25, 1.4)
    assert (medium.conductivity == 1e-3).all()


@pytest.mark.parametrize("start", ["backpropagation", "constant", "background", PLANE.truth])
def test_a_start_is_clipped_to_the_bounds(start, name):
    method = advanced(
        PLANE.problem(settings(method=name, start=start, bounds={"permittivity": (1.3, 1.4)})), 0
    )
    inside = method._problem.parameters.permittivity(method.state()["x"].ravel(), 0).real
    assert 1.3 - 1e-12 < inside.min() <= inside.max() < 1.4 + 1e-12


@pytest.mark.parametrize("gains", ["frequency", "antenna"])
def test_unknown_gains_are_fitted_with_the_image(gains, name):
    spec = austria(1.5) | {
        "illumination": {"kind": "line_source", "at": {"circle": {"radius": 2.5, "count": 12}}}
    }
    spec["geometry"]["cells"] = [16, 16]
    experiment = prepare(emivert.load(spec), "invert")
    case = Case("tm2d", experiment.scene, experiment.target)
    data, direct = case.data(), geometry("tm2d").direct_field(case.scene)
    gain = 0.8 * np.exp(0.5j + (gains == "antenna") * 0.3j * data.survey.source)
    data = replace(data, observed=gain * (data.observed + direct) - direct, direct=direct, gains=gains)
    assert model_error(case, advanced(case.problem(settings(method=name), data), 100).medium) < 0.4


def test_a_strong_start_is_not_dragged_into_a_local_minimum():
    spec = plain_disc(3)
    spec["geometry"]["cells"] = [32, 32]
    experiment = prepare(emivert.load(spec), "invert")
    case = Case("tm2d", experiment.scene, experiment.target)
    assert model_error(case, advanced(case.problem(settings(start=case.truth)), 30).medium) < 0.15


def test_hopping_starts_from_the_lowest_frequency():
    problem = PLANE.problem(settings(frequency_hopping=True))
    is_high = problem.data.survey.frequency == 300e6
    early, late = advanced(problem, 5), advanced(problem, 20)
    assert early.merit is None
    assert early.predicted[~is_high].all()
    assert not early.predicted[is_high].any()
    assert late.merit is not None
    assert late.predicted.all()


def test_uniform_weights_ignore_the_strength_of_a_frequency_s_sources():
    data = PLANE.data()
    plain = PLANE.problem(settings(data_weights="uniform"), data)
    louder = replace(plain, physics=PLANE.physics())
    loud = louder.physics.operators()[0]
    loud.incident = 1000 * loud.incident
    gain = np.where(data.survey.frequency == loud.acquisition.frequency, 1000, 1)
    louder = replace(louder, data=replace(data, observed=gain * data.observed))
    np.testing.assert_allclose(advanced(louder, 30).medium.stack(), advanced(plain, 30).medium.stack(), 1e-7)


def test_a_datum_with_a_large_error_is_ignored():
    data = PLANE.data()
    data.observed[3], data.error[3] = 100 * np.abs(data.observed).max(), 1e4 * np.abs(data.observed).max()
    assert model_error(PLANE, advanced(PLANE.problem(settings(), data), 100).medium) < 0.25


@pytest.mark.parametrize("regularizer", ["none", "multiplicative_tv"])
@pytest.mark.parametrize("stop", [Stop(), Stop(rising=3)])
def test_no_scattered_field_gives_the_background(regularizer, stop):
    nothing = np.zeros(len(PLANE.scene.survey))
    data = Data(PLANE.scene.survey, nothing + 0j, nothing)
    inversion = PLANE.invert(settings(regularizer, iterations=20, stop=stop), data)
    assert not inversion.failed
    assert np.array_equal(inversion.best.medium.stack(), PLANE.scene.background.on(PLANE.scene.grid).stack())


def test_a_datum_that_is_zero_by_symmetry_has_a_bounded_weight():
    data = PLANE.data()
    data.observed[3], data.error[3] = 1e-17 * data.observed[3], 1e-17 * data.error[3]
    weights = Weights.of(Measurement(data), True).datum
    assert 1e3 < weights[3] / np.median(weights) < 1e5


def test_a_default_run_ends_by_itself():
    assert "the image changed by under" in PLANE.invert(settings()).stop_reason


@pytest.mark.parametrize("at", [0, 7, 10, 25, 40])
def test_resumes_to_the_bit_in_single_precision(at, name):
    problem = PLANE.problem(settings(method=name, frequency_hopping=True))
    problem = replace(problem, physics=PLANE.physics("single"))
    whole, resumed = advanced(problem, 50), advanced(problem, 50 - at, advanced(problem, at).state())
    assert whole.state().keys() == resumed.state().keys()
    assert all(np.array_equal(values, resumed.state()[key]) for key, values in whole.state().items())


class ThreadCommunicator(Communicator):
    def __init__(self, rank, parts, barrier):
        self.rank, self.size, self._parts, self._barrier = rank, len(parts), parts, barrier

    def sum(self, values):
        self._parts[self.rank] = values
        self._barrier.wait()
        total = np.sum(self._parts, axis=0)
        self._barrier.wait()
        return total


@pytest.mark.parametrize(("kind", "ranks"), [("tm2d", 3), ("te2d", 2), ("axisymmetric", 7)])
@pytest.mark.parametrize("regularizer", ["none", "multiplicative_tv"])
def test_ranks_start_and_resume_as_one_process_does(kind, ranks, regularizer, name):
    case, data = with_gaps(CASES[kind])
    alone = case.problem(settings(regularizer, name, frequency_hopping=True), data)
    parts, barrier = [None] * ranks, threading.Barrier(ranks, timeout=30)

    def one_rank(rank):
        physics = geometry(kind).build(
            case.scene, Accuracy("double"), ThreadCommunicator(rank, parts, barrier)
        )
        return advanced(replace(alone, physics=physics), 24).state()

    with ThreadPoolExecutor(ranks) as pool:
        merged = {key: values for state in pool.map(one_rank, range(ranks)) for key, values in state.items()}
    expected = advanced(alone, 30).medium.stack()
    difference = np.abs(advanced(alone, 6, merged).medium.stack() - expected)
    assert (difference.max(axis=1) <= 1e-8 * np.abs(expected).max(axis=1)).all()


def test_the_line_search_finds_the_least_quotient():
    numerator, denominator = (2.0, -1.5, 1.4), (0.3, 0.2, 1.0)
    theta = np.linspace(0, 3, 30001)
    top, bottom = (a * theta**2 + 2 * b * theta + c for a, b, c in (numerator, denominator))
    assert least_quotient(numerator, denominator) == pytest.approx(theta[np.argmin(top / bottom)], abs=1e-4)


def test_the_mines_are_better_with_positivity(configs):
    specs = (emivert.load(configs / "mines.yaml", changes) for changes in ([], ["solver.bounds={}"]))
    positive, free = (emivert.invert(spec, threads=1).history["mse_permittivity"][64] for spec in specs)
    assert positive < min(0.05, free)


def test_smoothing_does_not_keep_a_log_from_being_fitted(configs):
    changes = ["solver={method: csi, iterations: 150}", "regularizer=null", "target.refine=2"]
    history = emivert.invert(emivert.load(configs / "induction_smooth.yaml", changes), threads=1).history
    assert history["rms"][-1] < 1.3
    assert history["mse"][-1] < 0.45


def test_rounding_errors_do_not_grow(configs):
    changes = [
        "geometry.cells=[20, 20]",
        "illumination.count=8",
        "solver.iterations=200",
        "solver.precision=double",
    ]
    specs = (
        emivert.load(configs / "austria.yaml", [*changes, f"noise.relative={0.05 + x}"]) for x in (0, 1e-15)
    )
    first, second = (emivert.invert(spec, threads=1).model.permittivity for spec in specs)
    assert 0 < np.abs(first - second).max() < 1e-9


def test_two_discs_and_a_ring(configs):
    result = emivert.invert(emivert.load(configs / "austria.yaml", ["solver.iterations=250"]), threads=1)
    assert result.history["mse"][-1] < 0.08


def test_a_block_that_meets_few_receivers_keeps_only_their_rows():
    generator = np.random.default_rng(0)
    mix, basis, sources, values = (
        generator.normal(size=(*shape, 2)) @ [1, 1j] for shape in ((40, 12), (12, 9), (2, 9), (2, 3))
    )
    receiver, weight = np.array([[30, 4, 17], [4, 4, 21]]), generator.uniform(size=(2, 3))
    matrices = weight[:, :, None] * (mix @ basis)[receiver]
    term = DataEquations(Receivers(mix, basis, Condenser()), receiver, weight)
    np.testing.assert_allclose(term.apply(sources), np.einsum("jmn,jn->jm", matrices, sources))
    np.testing.assert_allclose(term.adjoint(values), np.einsum("jmn,jm->jn", matrices.conj(), values))
    damped = 0.3 * np.eye(3) + matrices @ matrices.conj().mT
    left = np.linalg.solve(damped, (values - term.apply(sources))[..., None])[..., 0]
    change, radiated = term.nearest(sources, values, 0.3)
    np.testing.assert_allclose(change, term.adjoint(left))
    np.testing.assert_allclose(radiated, term.apply(sources + change))
