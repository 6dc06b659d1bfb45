"""Calls that users of other libraries type from habit, with the names that those libraries use.

Each is paired with ``Same(call)`` if it must give what that call gives, or else with a name that
its error must hold. The names are from the documentation of reliability, and from the public
classes of lifelines, scipy.stats and statsmodels.
"""

import numpy as np
import pandas as pd
from scipy import stats

import lifefit as lf


class Same(str):
    pass


def scope():
    """Return the variables that the habits, and the calls that errors suggest, may use."""
    failures, suspensions = [412, 608, 755, 790, 930, 1105, 1290], [500, 1500, 1500]
    times, failed = np.array(failures + suspensions), np.arange(10) < 7
    data = lf.LifeData(failures, suspensions)
    df = pd.DataFrame({"T": times, "E": failed.astype(int), "design": [*"ababababab"]})
    fit, analysis, km = lf.fit(data), lf.analyze(data), lf.kaplan_meier(data)
    dist = lf.Weibull(beta=2, eta=1000)
    return {"lf": lf, "np": np, "stats": stats, **locals()}


HABITS = {
    # reliability
    "lf.Fit_Weibull_2P(failures=failures)": "lf.fit(data)",
    "lf.Fit_Everything(failures=failures)": "lf.analyze(data)",
    "lf.Weibull_Distribution(alpha=50, beta=2)": "lf.Weibull(",
    "lf.KaplanMeier(failures=failures)": "lf.kaplan_meier(data)",
    "lf.Weibull_probability_plot(failures=failures)": "lf.fit(data).plot()",
    "lf.fit(failures=failures, right_censored=suspensions)": "LifeData(failures, suspensions)",
    "lf.fit(failures, suspensions)": "LifeData(failures, suspensions)",
    "lf.LifeData(failures=failures, right_censored=suspensions)": "suspensions",
    "lf.fit(data, CI=0.95)": "confidence=",
    "lf.fit(data, method='RRX').params": Same("lf.fit(data, method='rrx').params"),
    "lf.fit(data, force_beta=2)": "fixed=",
    "lf.fit(data, 'Weibull_3P')": "'weibull3'",
    "lf.Weibull(alpha=50, beta=2)": "eta=",
    "fit.alpha": ".eta",
    "fit.AICc": "goodness_of_fit",
    "fit.beta_upper": ".param_bounds()",
    "fit.distribution.SF(500)": ".sf(",
    "dist.random_samples(20, seed=42)": ".rvs(",
    "analysis.best_distribution": ".recommended",
    # lifelines
    "lf.WeibullFitter()": "lf.fit(",
    "lf.KaplanMeierFitter()": "lf.kaplan_meier(",
    "lf.WeibullAFTFitter()": "lf.fit_regression(",
    "lf.fit(df['T'], df['E']).params": Same("fit.params"),
    "lf.fit(times, event_observed=failed)": "lf.fit(times, failed)",
    "lf.fit(data, alpha=0.05)": "confidence=",
    "lf.kaplan_meier(times, failed).table": Same("km.table"),
    "fit.print_summary()": ".summary()",
    "fit.rho_": ".beta",
    "fit.median_survival_time_": ".b_life(50)",
    "fit.survival_function_at_times([100, 500])": ".reliability(",
    "fit.plot_survival_function()": ".plot_curve(",
    "km.survival_function_": ".table",
    # scipy.stats
    "lf.fit(failures).params": Same("lf.fit(lf.LifeData(failures)).params"),
    "lf.Weibull.fit(failures)": "lf.fit(data",
    "lf.fit(failures, floc=0)": "threshold",
    "lf.fit(failures, 'lognorm')": "'lognormal'",
    "lf.fit(stats.CensoredData(failures, right=suspensions))": "LifeData(failures, suspensions)",
    "lf.Weibull(c=2, scale=1000)": "beta=",
    "fit.cdf(500)": Same("stats.weibull_min(fit.beta, scale=fit.eta).cdf(500)"),
    "fit.sf([100, 500])": Same("stats.weibull_min(fit.beta, scale=fit.eta).sf([100, 500])"),
    "fit.pdf(500)": Same("stats.weibull_min(fit.beta, scale=fit.eta).pdf(500)"),
    "fit.ppf(0.1)": Same("stats.weibull_min(fit.beta, scale=fit.eta).ppf(0.1)"),
    "fit.mean()": ".mttf()",
    "dist.rvs(size=5, random_state=1)": "seed=",
    # statsmodels
    "lf.SurvfuncRight(times, failed)": "lf.kaplan_meier(",
    "lf.survdiff(times, failed, df['design'])": "lf.compare(",
    "fit.conf_int()": ".param_bounds()",
    "fit.bse": ".standard_errors",
    "fit.llf": ".loglik",
    "km.quantile(0.25)": ".b_life(",
}

# Written after the suggestions, to see how far they reach.
LATER_HABITS = {
    "lf.Fit_Weibull_2P_grouped(df)": "lf.fit(data)",
    "lf.make_right_censored_data(failures, threshold=800)": "LifeData(",
    "lf.fit(failures, CI_type='time')": ".b_life(",
    "fit.distribution.quantile(0.1)": ".ppf(",
    "fit.distribution.param_title": "Print",
    "fit.Cov_alpha_beta": ".covariance",
    "dist.plot(xmax=2000)": "'xlim'",
    "km.plot(ci_show=False)": "ax.collections",
    "lf.datasets.load_waltons()": "lf.datasets.load(",
    "lf.plotting.qq_plot(fit)": ".plot",
    "lf.utils.restricted_mean_survival_time(km, t=500)": ".restricted_mean(",
    "km.predict(500)": ".reliability(",
    "km.cumulative_density_": ".reliability(",
    "lf.fit(df, 'T', 'E')": "from_frame(",
    "lf.fit(df, duration_col='T', event_col='E')": "from_frame(",
    "dist.cdf(x=500)": "time=",
    "fit.logpdf(500)": ".distribution.logpdf",
    "fit.param_bounds(0.05)": "confidence=",
}
