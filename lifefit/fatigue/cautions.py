"""Where a fatigue test contradicts its model, or is asked about what it did not see."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import Footnote, Limitation
from lifefit._messages import tr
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
            tr(
                "Life does not fall as {column!r} rises, as an S-N curve needs, so the fit means "
                "nothing. Check the column, and that it is not in logs.",
                column=column,
            )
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
    cautions += checks.failed_checks(
        [
            (
                checks.p_of_levels(scores, level, curve.spent),
                tr("The levels of stress lie off the curve"),
                tr(
                    "Look at plot_residuals(), and try another model, or leave out levels that "
                    "fail in another way."
                ),
            ),
            (
                checks.p_of_spread(scores, stress),
                tr("The scatter changes with stress more than the model allows"),
                tr("Look at plot_residuals(), and try scatter='varying' or model='random-limit'."),
            ),
            (
                checks.p_of_shape(scores),
                tr(
                    "The lives do not scatter as the {title} model has it", title=curve.family.title
                ),
                tr(
                    "Look at plot_residuals() for odd specimens or two kinds of failure, or try "
                    "another dist=."
                ),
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
        tr(
            "Life counts all cycles, of which one pass of the spectrum has {cycles:,.10g}.",
            cycles=spectrum.cycles.sum(),
        ),
    )
    cautions.append(
        Limitation(
            tr(
                "The bounds take Miner's rule as exact, with failure at a sum of {damage:g}. It "
                "ignores the order of the loads, and tests often fail at sums from {least} to 3: "
                "life is in proportion to damage=.",
                least=0.3,
                damage=spectrum.damage,
            )
        )
    )
    if spectrum.unused:
        names = listed_names(spectrum.unused)
        mean = any({"mean", "r", "ratio"} & set(header(name).words) for name in spectrum.unused)
        unused = tr("The spectrum's {names} is not used.", names=names)
        remedy = tr(
            "Mean stress is not modelled, so life may be too long: give equivalent amplitudes."
        )
        cautions.append(unused + " " + remedy if mean else Footnote(unused))
    damage = shares / life_under(stress, 0.5)(curve, theta)[:, 0]
    lowest = curve.stress[curve.sample.failed].min()
    if spectrum.rule == "elementary":
        return [
            *notes,
            tr("By the elementary rule, the sloping part of the curve goes straight on."),
        ], cautions
    if not (low := stress < lowest).any():
        return notes, cautions
    onward, own = (
        curve.quantile(np.log([[0.5]]), theta, spectrum._replace(rule=rule).at).item()
        for rule in ("elementary", "original")
    )
    level = load.label(lowest)
    if (ratio := np.exp(onward - own)) < 1 - _NOTABLE_DAMAGE and not low.all():
        cautions.append(
            tr(
                "The curve gives cycles below {level}, the lowest level with a failure, little or "
                "no damage, though after larger cycles they often do harm. If its slope went on, "
                "median life would be {ratio} times as long, so this answer may be too high. "
                "rule='elementary' allows for that.",
                level=level,
                ratio=_text.figure(ratio, 2),
            )
        )
    elif (part := damage[low].sum() / damage.sum()) > _NOTABLE_DAMAGE:
        notes.append(
            tr(
                "Extrapolation: {part:.0%} of the damage is done below {level}, the lowest level "
                "with a failure.",
                part=part,
                level=level,
            )
        )
    return notes, cautions


def of_lives(curve: FatigueModel, lives: Array) -> list[str]:
    """Caution where strength is asked for at a life far from those seen."""
    seen = curve.sample.last_seen
    beyond = {
        tr("the longest in the test"): lives.max() / seen.max(),
        tr("the shortest in the test"): seen.min() / lives.min(),
    }
    return [
        Limitation(
            tr(
                "Extrapolation: that life is a factor of {times} beyond {end}. The bounds assume "
                "that the curve holds that far.",
                times=_text.figure(times, 2),
                end=end,
            )
        )
        for end, times in beyond.items()
        if times > _FAR_LIFE
    ]
