"""How often the bounds and tests of ``fit_alt`` are wrong, on simulated Arrhenius tests.

Run ``python benchmarks/accelerated_study.py [SAMPLES]`` for the table in
``docs/accelerated-tests.md``.
"""

from __future__ import annotations

import sys

import numpy as np
from scipy import stats

from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.distributions.location_scale import FAMILIES
from lifefit.errors import NoEstimateError
from lifefit.estimation.maximise import maximise
from lifefit.inference.chi_squared import relation_test, shape_test
from lifefit.inference.estimands import Percentile
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.inference.stress_bounds import STRESS_BOUNDS
from lifefit.models.location_scale import LifeStress

# Three test temperatures and then the use temperature, 1/kT less that of the hottest.
INVERSE = 11604.518 / (273.15 + np.array([80, 100, 120, 50]))
TERMS = np.column_stack([np.ones(4), INVERSE - INVERSE[2]])
MU = TERMS @ [np.log(1000), 0.7]
# Family, sigma, units at each level, the stopping time, and the number of inspections.
DESIGNS = {
    "Weibull, complete": ("weibull", 0.5, (5, 5, 5), np.inf, 0),
    "Weibull, stopped at a time": ("weibull", 0.5, (20, 12, 8), 2500, 0),
    "Lognormal, stopped at a time": ("lognormal", 0.8, (20, 12, 8), 2500, 0),
    "Weibull, heavily censored": ("weibull", 0.5, (100, 60, 40), 650, 0),
    "Lognormal, five inspections": ("lognormal", 0.8, (20, 12, 8), 2500, 5),
    "Exponential, stopped at a time": ("exponential", 1.0, (20, 12, 8), 1700, 0),
}


def study(name: str, samples: int) -> str:
    dist, sigma, units, stop, inspections = DESIGNS[name]
    family, groups = FAMILIES[dist], Groups(np.array(units))
    errors = stats.norm if dist == "lognormal" else stats.gumbel_l
    truth = np.exp(MU[3] + sigma * errors.ppf(0.1))
    b10, random = Percentile(np.array([0.1])), np.random.default_rng(0)
    missed, rejected, failures = [], [], []
    for _ in range(samples):
        life = np.exp(MU[groups.index] + sigma * errors.rvs(size=sum(units), random_state=random))
        lower = upper = life
        if inspections:
            gap = stop / inspections
            lower, upper = np.floor(life / gap) * gap, np.ceil(life / gap) * gap
        lower, upper = np.where(life > stop, stop, lower), np.where(life > stop, np.inf, upper)
        sample = Sample.of(lower, upper, np.ones(len(life)), None, groups)
        try:
            fit = maximise(LifeStress(dist, dist, family, TERMS[:3], np.zeros(3)), sample)
        except NoEstimateError:
            continue
        ends = [interval(fit.at(TERMS[3]), b10, Level(), method) for method in STRESS_BOUNDS]
        missed.append([(end.lower.item() > truth, end.upper.item() < truth) for end in ends])
        rejected.append([test(fit).p_value < 0.05 for test in (shape_test, relation_test)])
        failures.append(sample.n_failures.sum())
    cells = [name, f"{np.mean(failures):.0f} of {sum(units)}", f"{len(missed):,}"]
    pairs = [*np.mean(missed, axis=0), np.mean(rejected, axis=0)]
    cells += [f"{100 * first:.1f} / {100 * second:.1f}" for first, second in pairs]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    for design in DESIGNS:
        print(study(design, int(sys.argv[1]) if len(sys.argv) > 1 else 1000), flush=True)
