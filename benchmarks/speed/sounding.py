"""One sounding of 40 frequencies, fitted to rms 1 on 60 layers by emivert, pyGIMLi and SimPEG.

Each side gets the same data, errors, layers and uniform start, and seeks a smooth model in log σ. The time
runs from arrays in memory to the model, after imports. All three answers are judged by one forward solver.
Each peer's weight is the one, of several tried, that reaches the noise soonest.
"""

import contextlib
import gc
import io
import logging
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.speed import Comparison, alternate
from emivert.inversion.choice import choose
from emivert.inversion.driver import Inversion
from emivert.inversion.method import Problem
from emivert.inversion.settings import Settings
from emivert.measurement import data_fit
from emivert.model.grid import Grid
from emivert.model.medium import Background, Material, Medium
from emivert.model.scene import Scene
from emivert.model.sounding import apparent_resistivity, curve_errors, phase, sounding
from emivert.numerics.communicator import SERIAL
from emivert.numerics.threads import using_threads
from emivert.physics.layered1d import GEOMETRY
from emivert.physics.protocol import Accuracy

FREQUENCY = np.geomspace(0.01, 1000, 40)
GRID = Grid.even({"depth": (0, 3000)}, [60])
START = 0.01
TRUTH = np.where((GRID.centres[0] > 500) & (GRID.centres[0] < 800), 0.1, START)
NOISE = 0.01


def comparisons() -> Iterator[Comparison]:
    blank = sounding(FREQUENCY, FREQUENCY + 0j, FREQUENCY)
    scene = Scene(GRID, Background(Material(conductivity=START)), blank.survey)
    physics = GEOMETRY.build(scene, Accuracy(), SERIAL)

    def impedance(conductivity):
        return physics.linearise(Medium(np.ones(GRID.size), conductivity)).predicted

    clean = impedance(TRUTH)
    noise = np.random.default_rng(1).normal(size=(len(clean), 2)) @ [1, 1j] / np.sqrt(2)
    data = sounding(FREQUENCY, clean + NOISE * abs(clean) * noise, NOISE * abs(clean))

    def quality(conductivity):
        mse = np.linalg.norm(conductivity - TRUTH) / np.linalg.norm(TRUTH)
        return f"rms {data_fit(data, impedance(conductivity))['rms']:.2f}, mse {mse:.2f}"

    for name, peer in ("pyGIMLi", with_pygimli), ("SimPEG", with_simpeg):
        jobs = partial(with_emivert, scene, data), partial(peer, data)
        with using_threads(1), _quiet():
            remark = " against ".join(quality(job()) for job in jobs)
            # SimPEG collects garbage at every evaluation, and should not pay for all that is imported here.
            gc.freeze()
            ours, theirs = alternate(*jobs, rounds=15)
            gc.unfreeze()
        yield Comparison("A sounding of 60 layers, fitted to rms 1", name, ours, theirs, remark=remark)


def with_emivert(scene, data):
    settings = choose(Settings(), GEOMETRY, scene, data)
    inversion = Inversion(
        Problem(GEOMETRY, GEOMETRY.build(scene, Accuracy(), SERIAL), data, settings, Accuracy())
    )
    while inversion.stop_reason is None:
        inversion.step()
    return inversion.best.medium.conductivity


def with_pygimli(data):
    """Its smooth 1-D operator on log ρ_a and phase, with a fixed smoothness weight."""
    import pygimli
    from pygimli.physics.em import MT1dSmoothModelling

    operator = MT1dSmoothModelling(T=1 / FREQUENCY, thk=GRID.widths[0][:-1], verbose=False)
    inversion = pygimli.Inversion(fop=operator, verbose=False)
    logarithm, linear, both = pygimli.trans.TransLog(), pygimli.trans.Trans(), pygimli.trans.TransCumulative()
    both.add(logarithm, len(FREQUENCY))
    both.add(linear, len(FREQUENCY))
    inversion.dataTrans, inversion.modelTrans = both, pygimli.trans.TransLog()
    degrees, (log_error, phase_error) = phase(data.observed), curve_errors(data)
    values = np.concatenate([apparent_resistivity(FREQUENCY, data.observed), np.radians(degrees)])
    errors = np.concatenate([log_error, phase_error / degrees])
    resistivity = inversion.run(values, relativeError=errors, startModel=1 / START, lam=2)
    return 1 / np.asarray(resistivity)


def with_simpeg(data):
    """Its recursive 1-D simulation, with inexact Gauss-Newton steps and a cooled smoothness weight."""
    import discretize
    import simpeg
    from simpeg.electromagnetics import natural_source

    receivers = [
        natural_source.receivers.Impedance([[0.0]], orientation="xy", component=part)
        for part in ("real", "imag")
    ]
    survey = natural_source.Survey([natural_source.sources.Planewave(receivers, f) for f in FREQUENCY])
    # SimPEG counts its layers from the bottom, has z upwards, and takes exp(+iωt).
    mesh = discretize.TensorMesh([GRID.widths[0][::-1]])
    simulation = natural_source.Simulation1DRecursive(
        survey=survey, sigmaMap=simpeg.maps.ExpMap(nP=GRID.size), thicknesses=mesh.h[0][1:]
    )
    observed = simpeg.Data(
        survey, dobs=(-data.observed.conj()).view(float), standard_deviation=data.error.repeat(2) / np.sqrt(2)
    )
    start = np.full(GRID.size, np.log(START))
    problem = simpeg.inverse_problem.BaseInvProblem(
        simpeg.data_misfit.L2DataMisfit(data=observed, simulation=simulation),
        simpeg.regularization.WeightedLeastSquares(mesh, alpha_s=1e-6, reference_model=start),
        simpeg.optimization.InexactGaussNewton(maxIter=40, cg_maxiter=30),
    )
    directives = [
        simpeg.directives.BetaEstimate_ByEig(beta0_ratio=1, random_seed=0),
        simpeg.directives.BetaSchedule(coolingFactor=8, coolingRate=1),
        simpeg.directives.UpdatePreconditioner(),
        simpeg.directives.TargetMisfit(chifact=1),
    ]
    return np.exp(simpeg.inversion.BaseInversion(problem, directives).run(start))[::-1]


@contextlib.contextmanager
def _quiet():
    logging.disable(logging.WARNING)
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        yield
    logging.disable(logging.NOTSET)
