"""Where a fatigue test contradicts its model, or is asked about what it did not see."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Footnote, Limitation
from lifefit.data.life_data import LifeData, records_of
from lifefit.fatigue.curves import FatigueModel, life_under
from lifefit.fatigue.spectrum import Spectrum
from lifefit.regression import residual_checks as checks
from lifefit.regression.cautions import beyond_the_failures, weak_data
from lifefit.regression.stresses import Stress
from lifefit.tables.headers import header
from lifefit.tables.problems import listed_names

# No material's life falls more slowly with stress than by this power.
_SHALLOWEST = 0.5
_MOST_REPEATED, _FAR_LIFE, _NOTABLE_DAMAGE = 200, 3.0, 0.1


@quiet
def of_model(curve: FatigueModel, theta: Array, data: LifeData, column: Hashable) -> list[str]:
    """Return the cautions about the fit, whatever the stress in use."""
    sample = curve.sample
    cautions = weak_data(len(theta), data.n_failures)
    if np.exp(theta[1, 0]) < _SHALLOWEST:
        cautions.append(
            f"Life does not fall as {column!r} rises, as an S-N curve needs, so the fit means "
            "nothing. Check the column, and that it is not in logs."
        )
    if sample.truncated.any():
        return cautions
    rows = np.repeat(
        np.arange(len(sample.count)), np.minimum(sample.count, _MOST_REPEATED).astype(int)
    )
    scores, stress = (
        checks.filled_scores(*(end[rows] for end in curve.scores(theta))),
        curve.stress[rows],
    )
    level = np.unique(stress, return_inverse=True)[1]
    look = "Look at plot_residuals()"
    cautions += checks.failed_checks(
        [
            (
                checks.p_of_levels(scores, level, curve.spent),
                "The levels of stress lie off the curve",
                f"{look}, and try another model, or leave out levels that fail in another way.",
            ),
            (
                checks.p_of_spread(scores, stress),
                "The scatter changes with stress more than the model allows",
                f"{look}, and try scatter='varying' or model='random-limit'.",
            ),
            (
                checks.p_of_shape(scores),
                f"The lives do not scatter as the {curve.family.title} model has it",
                f"{look} for odd specimens or two kinds of failure, or try another dist=.",
            ),
        ]
    )
    records = records_of(data)
    others = pd.DataFrame({name: cells for name, cells in records.others.items() if name != column})
    if not others.empty:
        cautions += checks.other_columns(scores, others[records.count > 0].iloc[rows])
    return cautions


def of_stress(curve: FatigueModel, value: float, load: Stress) -> tuple[list[str], list[str]]:
    """Return the notes and the cautions on going to one stress."""
    failing = curve.stress[curve.sample.failed]
    notes, far = beyond_the_failures(failing, value, load.label, np.log)
    if notes and value < curve.stress.min():
        # Whether there is a fatigue limit decides the answer there, and no data do.
        return [], [Limitation(notes[0])]
    return notes, far


@quiet
def of_spectrum(
    curve: FatigueModel, theta: Array, spectrum: Spectrum, load: Stress
) -> tuple[list[str], list[str]]:
    """Return the notes and the cautions on a spectrum."""
    stress, shares, _ = spectrum.at
    notes, cautions = of_stress(curve, stress.max(), load)
    notes.insert(
        0,
        "Life counts all cycles, of which one pass of the spectrum has "
        f"{spectrum.cycles.sum():,.10g}.",
    )
    cautions.append(
        Limitation(
            f"The bounds take Miner's rule as exact, with failure at a sum of {spectrum.damage:g}. "
            "It ignores the order of the loads, and tests often fail at sums from 0.3 to 3: life "
            "is in proportion to damage=."
        )
    )
    if spectrum.unused:
        names = listed_names(spectrum.unused)
        mean = any({"mean", "r", "ratio"} & set(header(name).words) for name in spectrum.unused)
        remedy = (
            " Mean stress is not modelled, so life may be too long: give equivalent amplitudes."
        )
        cautions.append(
            (str if mean else Footnote)(f"The spectrum's {names} is not used.{remedy * mean}")
        )
    damage = shares / life_under(stress, 0.5)(curve, theta)[:, 0]
    lowest = curve.stress[curve.sample.failed].min()
    if spectrum.rule == "elementary":
        return [
            *notes,
            "By the elementary rule, the sloping part of the curve goes straight on.",
        ], cautions
    if not (low := stress < lowest).any():
        return notes, cautions
    onward, own = (
        curve.quantile(np.log([[0.5]]), theta, spectrum._replace(rule=rule).at).item()
        for rule in ("elementary", "original")
    )
    where = f"below {load.label(lowest)}, the lowest level with a failure"
    if (ratio := np.exp(onward - own)) < 1 - _NOTABLE_DAMAGE and not low.all():
        cautions.append(
            f"The curve gives cycles {where}, little or no damage, though after larger cycles they "
            f"often do harm. If its slope went on, median life would be {_text.figure(ratio, 2)} "
            "times as long, so this answer may be too high. rule='elementary' allows for that."
        )
    elif (part := damage[low].sum() / damage.sum()) > _NOTABLE_DAMAGE:
        notes.append(f"Extrapolation: {part:.0%} of the damage is done {where}.")
    return notes, cautions


def of_lives(curve: FatigueModel, lives: Array) -> list[str]:
    """Caution where strength is asked for at a life far from those seen."""
    seen = curve.sample.last_seen
    beyond = {"longest": lives.max() / seen.max(), "shortest": seen.min() / lives.min()}
    return [
        Limitation(
            f"Extrapolation: that life is a factor of {_text.figure(times, 2)} beyond the {end} "
            "in the test. The bounds assume that the curve holds that far."
        )
        for end, times in beyond.items()
        if times > _FAR_LIFE
    ]
