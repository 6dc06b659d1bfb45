"""What reliability, lifelines, scipy.stats, statsmodels and SurPyval call things, and our way.

These are suggestions and not aliases: many of the names mean different things in different
libraries. Names are in lower case, with no trailing underscore, and ``*`` stands for any text.
The first hint that fits is given. Tests run all the code that is in backticks.
"""

from __future__ import annotations

import re
from typing import NamedTuple


class Hint(NamedTuple):
    """Names, what to say of them, and the only class or function that it is for, if any."""

    names: str
    text: str
    only: str


def _hints(table: str) -> tuple[Hint, ...]:
    """Read lines of names, perhaps ending in ``@only``, each with its text indented below."""
    entries = re.findall(r"^(\S[^@\n]*)@?(.*)\n((?: .*\n)+)", table, re.MULTILINE)
    return tuple(Hint(names, " ".join(text.split()), only) for names, only, text in entries)


MODULE = _hints("""
*aft* fit_*_power fit_*_eyring fit_*_exponential *_alt alt_*
    Use `lf.fit_regression(data, 'design')` for a formula, or lf.fit_alt with stress= for an
    accelerated test.
cox* phreg aalenadditive*
    lifefit has no Cox or additive model. `lf.fit_regression(data, 'design')` fits a Weibull
    regression, whose hazards are proportional.
fit_everything fit_best find_best* similar_distributions
    Use `lf.analyze(data)`.
kaplanmeier* km survfuncright survfit ecdf
    Use `lf.kaplan_meier(data)`.
nelsonaalen*
    Use `lf.nelson_aalen(data)`.
rankadjustment plotting_positions
    Use `lf.median_ranks(data)`.
*logrank* survdiff
    Use `lf.compare(data, by='design')`.
fit_weibull_cr aalenjohansen* cumincidenceright competingrisks
    Label the failures with their causes, and use `lf.fit_modes(data, mode='cause')`.
*probability_plot* probplot plot_points
    Use `lf.fit(data).plot()`.
qq_plot* qqplot
    Use `lf.fit(data).plot_qq()`.
pp_plot*
    Use `lf.fit(data).plot_pp()`.
anderson* kstest chi2test goodness_of_fit
    Use `lf.fit(data).goodness_of_fit()`.
fit_weibull_3p
    Use `lf.fit(data, 'weibull3')`.
fit_exponential_2p
    Use `lf.fit(data, 'exponential2')`.
fit_*_3p
    Only 'weibull3' and 'exponential2' have a threshold, as in `lf.fit(data, 'weibull3')`.
fit_weibull_mixture
    Use `lf.fit(data, 'weibull_mixture')`.
fit_weibull_ds mixturecure*
    Use `lf.fit(data, 'weibull_limited')`.
fit_weibull fit_weibull_2p* weibullfit* weibull_fit
    Use `lf.fit(data)`. Give the data as `lf.LifeData(failures, suspensions)`.
fit_lognormal* lognormalfit*
    Use `lf.fit(data, 'lognormal')`.
fit_loglogistic* loglogisticfit*
    Use `lf.fit(data, 'loglogistic')`.
fit_expon* exponentialfit*
    Use `lf.fit(data, 'exponential')`.
fit_normal*
    Use `lf.fit(data, 'normal')`.
fit_gumbel*
    Use `lf.fit(data, 'gumbel')`.
fit_gamma*
    Use `lf.fit(data, 'gamma')`.
fit_beta* fit_weibull_*zi *fitter
    lifefit does not fit that family. `lf.analyze(data)` compares the usual ones.
fitters
    Use `lf.fit(data)`, or `lf.analyze(data)` to choose a distribution.
weibull_distribution weibull_min
    Use `lf.Weibull(beta=2, eta=1000)`: shape, then scale.
lognormal_distribution lognorm
    Use `lf.Lognormal(mu=7, sigma=0.5)`.
exponential_distribution expon
    Use `lf.Exponential(rate=0.001)`.
normal_distribution norm
    Use `lf.Normal(mu=1000, sigma=100)`.
gamma_distribution
    Use `lf.Gamma(shape=2, rate=0.001)`.
gumbel_distribution gumbel_l
    Use `lf.Gumbel(mu=1000, sigma=100)`.
loglogistic_distribution fisk
    Use `lf.Loglogistic(mu=7, sigma=0.5)`.
mixture_model
    Use `lf.Mixture([dist, dist], weights=[0.3, 0.7])`.
competing_risks_model
    Use `lf.FirstOf([dist, dist])`.
censoreddata surv make_right_censored_data
    Give the data as `lf.LifeData(failures, suspensions)`.
load open read_* xlsx_to_* from_csv from_excel
    Use `lf.read(path)` for a file of data, `lf.datasets.load('genfan')` for a data set that comes
    with lifefit, or lf.load_fit for a saved fit.
load_*
    Use `lf.datasets.load('genfan')`, or `lf.read(path)` for your own file.
plotting probability_plotting
    Results draw themselves, as in `lf.fit(data).plot()` or `lf.kaplan_meier(data).plot()`.
utils restricted_mean* rmst
    Results and distributions have such methods, as in
    `lf.fit(data).distribution.restricted_mean(500)`.
analyse
    Use `lf.analyze(data)`.
stress_strength*
    Use `lf.systems.stress_strength(strength=fit, load=dist)`.
sn_diagram
    Use lf.fit_fatigue, with stress= naming the column of stresses.
optimal_replacement_time
    Use `lf.repairable.replacement_age(fit, planned_cost=1, failure_cost=5)`.
mcf* reliability_growth rocof
    See lf.repairable, which has mcf, rocof and fit.
sample_size* reliability_test*
    Use `lf.planning.demonstration_test(reliability=0.9, confidence=0.9)`, or lf.planning.mtbf_test
    for a constant failure rate.
""")

# A hint is given only by an object that has the attributes which it names.
ATTRIBUTES = _hints("""
add_heading add_title add_section add_chapter heading section @Report
    Give the heading with what goes under it: `.add('Five brackets.', heading='Set-up')`.
add_paragraph add_text add_markdown paragraph text @Report
    Use `.add('Five brackets.')`.
add_table add_dataframe table @Report
    Use `.add(fit.table, caption='Lives')`.
add_figure add_picture add_image add_plot add_chart figure @Report
    Use `.add(fit.plot(), caption='Brackets')`, or give it an image's pathlib.Path.
add_* append extend @Report
    `.add(fit)` takes results, text, tables and figures.
write* to_* save_* export* render build output report @Report
    Use `.save('report.html')`, or a name that ends in .pdf, .docx, .pptx or .xlsx. Text goes in
    with `.add('Five brackets.')`.
*_upper *_lower *_ci conf_int confidence_interval @StepEstimate
    Use `.table`, or `.reliability([100, 500])` for bounds at given ages.
survival_function surv_prob* surv_times n_risk n_events event_table timeline km @StepEstimate
    The steps are in `.table`.
alpha
    The Weibull scale is `.eta`. The confidence of the bounds is `.confidence`.
alpha scale lambda characteristic_life
    The Weibull scale is `.eta`.
rho shape c k slope
    The Weibull shape is `.beta`.
lambda lambda_inv scale
    The failure rate is `.rate`, and the mean life is its inverse.
quantile_ci quantile_cb quantiles
    Use `.b_life([10, 50])`, which takes percents failed.
*_upper *_lower *_ci conf_int confidence_interval param_cb ci
    Use `.param_bounds()` for the parameters, or `.reliability([100, 500])` at given ages.
confidence_interval* simultaneous_cb cb
    `.reliability([100, 500])` has bounds at each age.
*_se bse se stderr std_err
    Use `.standard_errors`.
cov cov_* variance_matrix vcov hess_inv
    Use `.covariance`.
llf log_likelihood loglike loglik2 nllf neg_ll
    The log-likelihood is `.loglik`.
aic
    Use `.goodness_of_fit()['aic']`.
aicc aic_c
    Use `.goodness_of_fit()['aicc']`.
bic
    Use `.goodness_of_fit()['bic']`.
ad
    Minitab's and reliability's is `.goodness_of_fit()['anderson_darling_adjusted']`.
r2 rsquared r_squared
    Use `.goodness_of_fit()['r2']`.
anderson* kstest gof pvalue p_value
    Use `.goodness_of_fit()`.
best_distribution best_model best_fit
    Use `.recommended`. The lowest AICc is `.best`.
best_distribution_name
    Use `.recommended.dist`.
alpha beta eta gamma mu sigma lambda rho shape scale loc args param* coef*
    The parameters are in `.params`.
param_title* name name2 @Distribution
    Print it to see its family and parameters.
print_summary print_results describe
    Print it, or use `.summary()`.
results summary_frame to_frame to_dataframe to_pandas df
    Use `.table`.
to_csv to_excel to_xlsx
    Use `lf.write_table(fit.table, 'fit.xlsx')`, or `.report('fit.xlsx')`.
to_html to_pdf to_doc* to_word to_ppt* to_powerpoint export* save_report write*
    Use `.report('fit.html')`, or a name that ends in .pdf, .docx, .pptx or .xlsx.
to_latex
    Use `.table.to_latex()`.
to_json to_dict
    Use `.save('fit.json')`, or `.table` for the figures.
median*
    Use `.b_life(50)`.
mean mean_life mtbf expectation
    Use `.mttf()`.
mttf mean_life mtbf
    Use `.mean()`.
quantile qf
    Use `.ppf(0.1)`, or `.b_life(10)`, which takes the percent failed.
quantile qf percentile* ppf b[0-9]* bx*
    Use `.b_life(10)`, which takes the percent failed.
survival* predict* sf r
    Use `.reliability([100, 500])`.
survival* reliability r
    Use `.sf([100, 500])`.
cumulative_density* unreliability ff failure_probability
    Use `.cdf([100, 500])`.
cumulative_density* cdf
    It is 1 minus `.reliability([100, 500])`.
density* df
    Use `.pdf([100, 500])`.
chf cumulative_hazard_at_times
    Use `.cumulative_hazard([100, 500])`.
hf hazard_* failure_rate
    Use `.hazard([100, 500])`.
inverse_sf
    Use `.isf(0.9)`.
random* sample simulate
    Use `.rvs(20, seed=1)`.
variance
    Use `.var()`.
standard_deviation
    Use `.std()`.
stats moment
    Use `.mean()` and `.var()`.
interval
    Use `.ppf([0.05, 0.95])`.
plot_survival* plot_sf plot_reliability
    Use `.plot_curve(kind='reliability')`.
plot_cumulative_density plot_cdf
    Use `.plot_curve(kind='cdf')`.
plot_density plot_pdf
    Use `.plot_curve(kind='density')`.
plot_hazard
    Use `.plot_curve(kind='hazard')`.
plot_survival* plot_sf plot_reliability @StepEstimate
    Use `.plot()`.
plot_* @Distribution
    Use `.plot(kind='hazard')`, or another kind.
*probability_plot plot_probability probplot show
    Use `.plot()`.
savefig
    Use `.plot('plot.png')`.
fit fit_*censoring @LifeEstimate
    It is fitted already. For other data, use `lf.fit(data)`.
failures right_censored durations event_observed
    The data are in `.data.frame`.
""")

# A hint is given only by a function that takes the keywords which it names, or else takes data.
KEYWORDS = _hints("""
* @Weibull
    Write `lf.Weibull(beta=2, eta=1000)`, where beta is the shape and eta the scale. For a location,
    write `lf.Threshold(dist, gamma=100)`.
* @Lognormal
    Write `lf.Lognormal(mu=7, sigma=0.5)`, with the mean and standard deviation of ln(life), or
    `lf.Lognormal.from_median(1000, sigma=0.5)`.
* @Exponential
    Write `lf.Exponential(rate=0.001)`, or `lf.Exponential.from_mttf(1000)`.
* @Normal
    Write `lf.Normal(mu=1000, sigma=100)`.
* @Gumbel
    Write `lf.Gumbel(mu=1000, sigma=100)`, which is the smallest extreme value.
* @Loglogistic
    Write `lf.Loglogistic(mu=7, sigma=0.5)`, where mu is ln(scale) and sigma is 1 / shape.
* @Gamma
    Write `lf.Gamma(shape=2, rate=0.001)`, where the rate is 1 / scale.
ci cl conf conf_level confidence_level level
    Use `confidence=0.95`.
alpha alpha_ci significance
    Use `confidence=0.95`, which is 1 minus a significance.
ci_type
    Leave it out, and ask for bounds on time or on reliability: `lf.fit(data).b_life(10)` or
    `lf.fit(data).reliability(500)`.
ci_method interval*
    The method of bounds is `bounds='fisher'`.
alternative sided bound
    Use `side='lower'`.
failures suspensions right_censored uncensored right
    Give the data as `lf.LifeData(failures, suspensions)`.
censor* cens c
    For the ages of survivors, give the data as `lf.LifeData(failures, suspensions)`. For flags,
    mark the failures and not the survivors: `lf.fit(times, failed)`.
durations time times x t event* status failed e observed
    Give the times and then their status, as in `lf.fit(times, failed)`, where 1 is a failure.
*_col
    Name the columns in `lf.LifeData.from_frame(df, time='T', status='E', failed=1)`.
weights freq* count* n
    Give the data as `lf.LifeData(time=times, failed=failed, count=counts)`.
entry tl
    Give the data as `lf.LifeData(time=times, failed=failed, entry=entries)`.
left* lower* upper* interval
    Give the data as `lf.LifeData(lower=[0, 100], upper=[100, 200])`.
sheet* header sep separator encoding
    Options of a file go to lf.read: pass `lf.read(path)` as the data.
force_beta beta shape f0 fc fix_c
    For a known shape use `fixed={'beta': 2}`, or `lf.weibayes(data, beta=2)`.
force_* fscale fix_*
    Name a known parameter as in `fixed={'eta': 1000}`.
shape force_beta @weibayes
    The known shape is `beta=2`.
floc loc offset gamma threshold
    Leave it out: lives start at 0. Only 'weibull3' and 'exponential2' have a threshold, as in
    `lf.fit(data, 'weibull3')`.
distribution* model family dists exclude
    Name what to fit, as in `dist='lognormal'`.
how estimator
    Use `method='rrx'`, or 'mle' or 'rry'.
method how
    Both methods are fitted. `regression='rry'` chooses the rank regression.
show_* plot print_results verbose disp label
    Leave it out: nothing is drawn or printed until you ask, as in `lf.fit(data).plot()`.
optimizer initial_point guess start_params maxiter fit_options
    Leave it out: the search needs no settings, and says so if it fails. Use `lf.fit(data)`.
quantile* percentile* q p
    Use `percent=10`, which is the percent failed.
quantile* percentile*
    Ask the result, as in `lf.fit(data).b_life([1, 10])`.
timeline
    Ask the result, as in `lf.fit(data).reliability([100, 500])`.
by group* strata
    Use `lf.fit_groups(data, by='design')`, or `lf.compare(data, by='design')`.
random_state rng random_seed
    Use `seed=1`.
n number_of_samples
    Use `size=20`.
x xvals t times age at
    Use `time=500`.
time t
    Use `life=500`.
q p
    Use `probability=0.1`.
""")

# For each option, the values whose nearest spelling would be a different thing, or none.
VALUES = {
    "dist": {
        **dict.fromkeys(["weibull_2p", "weibull2", "weibull_min", "weibull2p", "2p"], "weibull"),
        **dict.fromkeys(["exponential_1p", "expon", "exp"], "exponential"),
        "exponential_2p": "exponential2",
        "weibull_3p": "weibull3",
        "weibull_ds": "weibull_limited",
        "lognorm": "lognormal",
        "fisk": "loglogistic",
        "fatiguelife": "birnbaum_saunders",
        **dict.fromkeys(["gumbel_l", "sev"], "gumbel"),
        **dict.fromkeys(["gaussian", "norm"], "normal"),
        **dict.fromkeys(["gumbel_r", "weibull_max", "logistic", "weibull_cr", "weibull_zi"], ""),
        **dict.fromkeys(["lognormal_3p", "gamma_3p", "loglogistic_3p", "weibull_dszi"], ""),
    },
    "method": dict.fromkeys(["ls", "lsxy", "mrr", "mpp"], "rrx") | {"ml": "mle"},
    "bounds": {"fm": "fisher", "wald": "fisher", "lr": "likelihood", "profile": "likelihood"},
    "side": {"both": "two-sided", "two": "two-sided"},
    "kind": {"survival": "reliability", "hf": "hazard"},
}
