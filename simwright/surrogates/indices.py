"""Sobol indices of a noisy function's mean, with intervals that do not take the surrogate on trust.

Let g be a surrogate of the mean f, and P the projection on some inputs' effects. Then

    var(Pf) = var(Pg) + 2 E[Pg (f - g)] + var(P(f - g)).

The first part is known. The second is a plain mean over points that g was not fitted to, whatever their
noise; this is the cross-fitted one-step estimator of Chernozhukov et al. (2018). The third lies between 0 and
the misfit var(f - g), which is the error at those points less the noise that repeated runs show.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from simwright.stats.intervals import Floats, Integers
from simwright.stats.sobol import Indices, ratio_margin
from simwright.surrogates.chaos import Data, fit_expansion
from simwright.surrogates.factors import Factor

FOLDS = 5
MOST_FITTED, MOST_FITTED_VALUES = 4000, 3_000_000  # points, and points times functions, in one fit
MISFIT_RISK = 0.05
LEAST_PRODUCTS = 30
SIGNAL_ERRORS = 2.5  # standard errors by which the surrogate must beat a constant


class Observed(NamedTuple):
    """A response at each of the factors' observations, scaled to a variance near 1."""

    means: Floats
    counts: Floats
    variances: Floats
    """Between a point's runs; 0 for a single one."""


class Decomposition(NamedTuple):
    indices: Indices | None
    """None where the surrogate predicts no better than a constant."""
    noise: float
    """The share of one run's variance that is noise; not a number where no point was repeated."""
    misfit: float
    """The share of the mean's variance that the surrogate seems to miss."""
    aided: bool


class HeldOut(NamedTuple):
    """For each point, what the fit that had not seen it gives."""

    residuals: Floats
    predictions: Floats
    variances: Floats
    inputs: Integers
    """Those in any fit. The next two have shape (2, points, inputs): first-order, and total."""
    effects: Floats
    effect_variances: Floats


def decompose(
    factors: Sequence[Factor], observed: Observed, even: Integers, aids: Integers, noisy: bool
) -> Decomposition:
    """`even` are independent draws of all inputs and of the noise. `aids` are any others: they only fit."""
    held, aided = _cross_fit(factors, observed, even, aids[:0]), False
    if len(aids) and len(even) < MOST_FITTED:
        other = _cross_fit(factors, observed, even, aids)
        if aided := bool(other.residuals.var() < held.residuals.var()):
            held = other
    misfit, most_misfit, noise = _misfit(
        held.residuals, observed.counts[even], observed.variances[even], noisy
    )
    wholes = held.variances + 2 * held.predictions * held.residuals
    explained = float(wholes.mean())
    noise_share = noise / max(noise + max(explained, 0.0) + misfit, 1e-300)
    if explained <= SIGNAL_ERRORS * wholes.std(ddof=1) / math.sqrt(len(even)):
        return Decomposition(None, noise_share, misfit / max(max(explained, 0.0) + misfit, 1e-300), False)
    tables = []
    for effects, variances in zip(held.effects, held.effect_variances, strict=True):
        tops = variances + 2 * effects * held.residuals[:, None]
        parts, margins, estimates = np.zeros((3, len(factors)))
        parts[held.inputs] = tops.mean(axis=0)
        margins[held.inputs] = ratio_margin(tops, wholes, parts[held.inputs] / explained) / (
            explained + misfit
        )
        estimates[held.inputs] = variances.mean(axis=0) / held.variances.mean()
        low, lowest = parts / (explained + misfit), parts / (explained + most_misfit)
        high, highest = low + misfit / (explained + misfit), lowest + most_misfit / (explained + most_misfit)
        low, high = low - np.hypot(margins, low - lowest), high + np.hypot(margins, highest - high)
        fixed = np.array([factor.functions.shape[1] == 0 for factor in factors])
        corrected = len(even) > 2 * _most_fitted(factors)  # most points are then in no fit
        tables.append(np.column_stack([parts / explained if corrected else estimates, low, high * ~fixed]))
    return Decomposition(Indices(*tables).tidied(), noise_share, misfit / (explained + misfit), aided)


def _most_fitted(factors: Sequence[Factor]) -> int:
    return min(MOST_FITTED, MOST_FITTED_VALUES // max(sum(f.functions.shape[1] for f in factors), 1))


def _cross_fit(factors: Sequence[Factor], observed: Observed, even: Integers, aids: Integers) -> HeldOut:
    """The folds are stretches of `even`, as each stretch of a Sobol sequence is evenly spread."""
    most = _most_fitted(factors)
    folds, fits = np.array_split(np.arange(len(even)), FOLDS if len(even) < 2 * most else 2), []
    for fold in folds:
        own = np.delete(even, fold)[:most]
        lent = aids[np.linspace(0, len(aids) - 1, min(len(aids), most - len(own))).astype(int)]
        rows, groups = np.concatenate([own, lent]), np.repeat([0, 1], [len(own), len(lent)])
        data = Data(rows, observed.means[rows], np.sqrt(observed.counts[rows].clip(max=4)), groups)
        fits.append(fit_expansion(factors, data))
    inputs = np.array(
        sorted({index for fit in fits for term in fit.terms for index, _ in term}), dtype=np.intp
    )
    predictions, variances = np.zeros((2, len(even)))
    effects, effect_variances = np.zeros((2, 2, len(even), len(inputs)))
    for fold, fit in zip(folds, fits, strict=True):
        parts, members = fit.parts(even[fold]), np.array(fit.membership())[:, :, inputs]
        predictions[fold], variances[fold] = parts.sum(axis=1), fit.coefficients @ fit.coefficients
        effects[:, fold], effect_variances[:, fold] = (
            parts @ members,
            (fit.coefficients**2 @ members)[:, None],
        )
    residuals = observed.means[even] - predictions
    return HeldOut(residuals - residuals.mean(), predictions, variances, inputs, effects, effect_variances)


def _misfit(residuals: Floats, counts: Floats, variances: Floats, noisy: bool) -> tuple[float, float, float]:
    """Its estimate and upper bound (Zou and Donner 2008), and the variance of one run's noise."""
    error, _, most_error = _variance_bounds(residuals**2)
    if not noisy or counts.max() < 2:
        return error, most_error, math.nan if noisy else 0.0
    noise, least_noise, _ = _variance_bounds(variances[counts > 1])
    share = float(np.mean(1 / counts))
    products = (residuals**2 - variances / counts)[counts > 1]
    if len(products) >= LEAST_PRODUCTS and share * noise > error / 2:
        # Of two runs' residuals. Their mean is the misfit too, and heavy-tailed noise disturbs it far less.
        misfit = max(float(products.mean()), 0.0)
        margin = (
            special.stdtrit(len(products) - 1, 1 - MISFIT_RISK) * products.std() / math.sqrt(len(products))
        )
        return misfit, min(misfit + margin, most_error), max(error - misfit, 0.0) / share
    misfit = max(error - share * noise, 0.0)
    return (
        misfit,
        min(misfit + math.hypot(most_error - error, share * (noise - least_noise)), most_error),
        noise,
    )


def _variance_bounds(squares: Floats) -> tuple[float, float, float]:
    """The mean and its one-sided bounds, with Satterthwaite's degrees of freedom for heavy tails."""
    mean = float(squares.mean())
    freedom = len(squares) * min(2 * mean**2 / (float(squares.var()) or math.inf) or 1.0, 1.0)
    low, high = mean * freedom / special.chdtri(freedom, [MISFIT_RISK, 1 - MISFIT_RISK])
    return mean, float(low), float(high)
