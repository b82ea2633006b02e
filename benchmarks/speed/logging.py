"""An induction log inverted by emivert and by SimPEG, and mode matching beside its bare BLAS calls."""

import contextlib
import io
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy

import emivert
from benchmarks.papers import CONFIGS
from benchmarks.speed import Comparison, alternate
from emivert.model.scene import Scene
from emivert.model.survey import Data
from emivert.numerics.arrays import RealArray
from emivert.numerics.communicator import SERIAL
from emivert.run.experiment import prepare
from emivert.spec import Spec, load
from tests.simpeg_log import simpeg_log

SMOOTH = CONFIGS / "induction_smooth.yaml"
TENFOLD = {
    "cells": "geometry.cells=[38, 38]",
    # Steps of exactly a tenth, so that receivers still share positions, as they do in the usual log.
    "sources": "illumination.z.count=391",
    "frequencies": "frequencies={from: 10 kHz, to: 100 kHz, count: 10}",
}


def comparisons() -> Iterator[Comparison]:
    yield _beside_simpeg("induction_smooth.yaml, our synthesis included", load(SMOOTH))
    with tempfile.TemporaryDirectory() as folder:
        yield _beside_simpeg("the same log from CSV, no solver settings", load(simpeg_log(folder, seed=0)))
    yield _dense_solve()
    yield from map(_sweeps, (3, 6))
    for what, override in TENFOLD.items():
        specs = load(SMOOTH, [override]), load(SMOOTH)
        seconds = alternate(*(partial(emivert.forward, spec) for spec in specs), rounds=3)
        yield Comparison(f"logging forward, ten times the {what}", "itself at the usual size", *seconds)


def _beside_simpeg(work: str, spec: Spec) -> Comparison:
    result, scene = emivert.invert(spec), prepare(spec, "invert").scene
    answers = []
    with warnings.catch_warnings(action="ignore"):
        seconds = alternate(
            lambda: emivert.invert(spec), lambda: answers.append(simpeg_image(scene, result.data)), rounds=3
        )
    (image, rms), truth = answers[-1], result.target.conductivity
    ours = {name: result.history[name][result.model_iteration] for name in ("mse", "rms")}
    mse = np.linalg.norm(image - truth) / np.linalg.norm(truth)
    remark = f"mse {ours['mse']:.3f} at rms {ours['rms']:.2f}, against {mse:.3f} at rms {rms:.2f}"
    return Comparison(work, "SimPEG", *seconds, remark=remark)


def _physics(subcells: int):
    experiment = prepare(load(SMOOTH, [f"geometry.subcells={subcells}"]), "invert")
    return experiment.geometry.build(experiment.scene, experiment.accuracy, SERIAL), experiment.target


def _dense_solve() -> Comparison:
    physics, target = _physics(1)
    (operators,) = physics.operators()
    matrix = np.eye(144) - operators.domain_matrix()

    def ours() -> None:
        fields = physics.linearise(target)
        fields.sensitivity(fields)

    def bare() -> None:
        factors = scipy.linalg.lu_factor(matrix, check_finite=False)
        for right in operators.incident, operators.receivers:
            scipy.linalg.lu_solve(factors, right.T, check_finite=False)
        operators.incident @ operators.receivers.T

    return Comparison(
        "logging, all fields on 12 × 12", "its bare LAPACK calls", *alternate(ours, bare, rounds=51)
    )


def _sweeps(subcells: int) -> Comparison:
    (operators,) = _physics(subcells)[0].operators()
    fields, side = operators.incident, 12 * subcells
    modes = np.ones((side, operators._green.modes), complex)
    seconds = alternate(
        lambda: operators.domain(fields), lambda: fields.reshape(-1, side) @ modes @ modes.T, rounds=21
    )
    return Comparison(
        f"logging, G_D of 40 fields on {side} × {side}", "its two bare matrix products", *seconds
    )


def simpeg_image(scene: Scene, data: Data) -> tuple[RealArray, float]:
    """SimPEG's conductivity and its rms: Gauss-Newton on log σ with cooled smoothness, stopped at the noise.

    The settings are the quickest found that reach the noise. Faster cooling breaks the line search, more
    smallness spoils the image, and a finer mesh changes neither.
    """
    import discretize
    import simpeg
    from simpeg import directives

    grid, simulation = scene.grid, _simpeg_simulation(scene)
    start = np.full(grid.size, np.log(scene.background.material.conductivity))

    def in_order(real: RealArray, imaginary: RealArray) -> RealArray:
        return np.hstack([part.reshape(len(scene.survey.sources), -1) for part in (real, imaginary)]).ravel()

    # SimPEG predicts total fields, under exp(+iωt).
    observed = simulation.dpred(start) + in_order(data.observed.real, -data.observed.imag)
    errors = in_order(data.error, data.error) / np.sqrt(2)
    measured = simpeg.data.Data(simulation.survey, observed, standard_deviation=errors)
    problem = simpeg.inverse_problem.BaseInvProblem(
        simpeg.data_misfit.L2DataMisfit(measured, simulation),
        simpeg.regularization.WeightedLeastSquares(
            discretize.TensorMesh(grid.widths), reference_model=start, alpha_s=1e-2
        ),
        simpeg.optimization.InexactGaussNewton(
            maxIter=12, cg_maxiter=100, cg_rtol=1e-4, tolF=1e-9, tolX=1e-9, tolG=1e-9
        ),
    )
    steps = [
        directives.BetaEstimate_ByEig(beta0_ratio=0.1, random_seed=0, n_pw_iter=1),
        directives.BetaSchedule(coolingFactor=2, coolingRate=1),
        directives.TargetMisfit(chifact=1.1),
    ]
    simpeg.utils.get_logger().setLevel("ERROR")
    with contextlib.redirect_stdout(io.StringIO()):
        model = simpeg.inversion.BaseInversion(problem, steps).run(start)
    return np.exp(model).reshape(grid.shape, order="F"), float(np.sqrt(problem.phi_d / len(observed)))


def _simpeg_simulation(scene: Scene):
    """A cylindrical mesh with the model's own cells, padded to about ten metres."""
    import discretize
    import pymatsolver
    from simpeg import maps
    from simpeg.electromagnetics import frequency_domain as fdem

    class Stored(fdem.Simulation3DElectricField):
        """Products through SimPEG's stored Jacobian, many times quicker here than its default solves."""

        def Jvec(self, m, v, f=None):
            return self.getJ(m, f) @ v

        def Jtvec(self, m, v, f=None):
            return v @ self.getJ(m, f)

    grid, background, survey = scene.grid, scene.background, scene.survey
    (width, height), hole = grid.spacing, background.borehole
    gap, rows = grid.edges[0][0] - hole.radius, 2 * int(np.ceil(np.abs(survey.position[:, 1]).max() / height))
    widths = [(hole.radius / 2, 2), (gap / 3, 3), (width, grid.shape[0]), (width, 12, 1.4)]
    heights = [(height, 10, -1.5), (height, rows), (height, 10, 1.5)]
    mesh = discretize.CylindricalMesh([widths, 1, heights], origin="00C")
    centres = mesh.cell_centers[:, [0, 2]]
    known = np.where(
        centres[:, 0] < hole.radius, hole.material.conductivity, background.material.conductivity
    )
    active = grid.contains(centres)

    sources = []
    for index, loop in enumerate(survey.sources):
        places = np.insert(survey.position[survey.source == index], 1, 0, axis=1)
        receivers = [
            fdem.receivers.PointElectricField(places, orientation="y", component=part, storeProjections=True)
            for part in ("real", "imag")
        ]
        radius, z = loop.position
        on_edges = mesh.get_interpolation_matrix([[radius, 0, z]], "edges_y").toarray()[0]
        sources.append(fdem.sources.RawVec_e(receivers, survey.frequencies[0], 2 * np.pi * radius * on_edges))
    return Stored(
        mesh,
        survey=fdem.Survey(sources),
        sigmaMap=maps.InjectActiveCells(mesh, active, known[~active]) * maps.ExpMap(nP=grid.size),
        solver=pymatsolver.SolverLU,
        solver_opts={"permc_spec": "MMD_AT_PLUS_A"},
    )
