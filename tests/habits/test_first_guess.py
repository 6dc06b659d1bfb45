"""A call typed from habit works, or its error names one that does."""

import copy
import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import lifefit as lf
from lifefit._habits import names
from lifefit._habits.guidance import Suggesting
from tests.habits import calls
from tests.support import cautions_allowed

pytestmark = cautions_allowed

TIMES, FAILED = [412, 500, 608, 755, 790, 1500], [1, 0, 1, 1, 1, 0]
SAME = lf.LifeData([412, 608, 755, 790], [500, 1500])


@pytest.fixture(scope="module")
def made():
    return calls.scope()


@pytest.fixture
def scope(made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Enough failures for a threshold, and for two populations.
    mixed = lf.Mixture([lf.Weibull(5, 600), lf.Weibull(8, 1000)], [0.5, 0.5])
    ages = mixed.ppf((np.arange(40) + 0.5) / 40)
    data = lf.LifeData(time=ages, design=[*"abba"] * 10, cause=[*"ab"] * 20)
    more = {"data": data, "path": lf.datasets.path("genfan"), "counts": 2, "entries": 100}
    yield made | more
    pyplot.close("all")


def test_there_are_fifty_habits():
    assert len(calls.HABITS) == 50


@pytest.mark.parametrize(("typed", "expected"), (calls.HABITS | calls.LATER_HABITS).items())
def test_a_habit_works_or_is_pointed_right(typed, expected, scope):
    if isinstance(expected, calls.Same):
        np.testing.assert_allclose(eval(typed, scope), eval(expected, scope), rtol=1e-9)
        return
    with pytest.raises((AttributeError, TypeError, lf.DataError), match=re.escape(expected)):
        eval(typed, scope)


def code_in(text):
    return re.findall(r"`([^`]+)`", text)


def example_of(hint):
    return hint.names.split()[0].replace("*", "x")


@pytest.mark.parametrize("hint", names.MODULE, ids=example_of)
def test_calls_suggested_for_a_name_run(hint, scope):
    with pytest.raises(AttributeError, match=re.escape(hint.text)):
        getattr(lf, example_of(hint))
    for code in code_in(hint.text):
        fans = {"data": lf.datasets.load("genfan")}  # Failures that level off.
        eval(code, scope | fans if "limited" in code else scope)
    for name in re.findall(r"\blf\.[\w.]*\w", hint.text):
        eval(name, scope)


def test_calls_suggested_for_an_attribute_run(scope):
    subjects = [scope[name] for name in ("fit", "analysis", "km", "dist")]
    subjects += [
        lf.fit(SAME, "exponential"),
        lf.fit(SAME, "normal"),
        lf.systems.series(subjects[0]),
        lf.Report("Brackets").add("Five were tested."),
    ]
    guesses = {name.replace("*", "x") for hint in names.ATTRIBUTES for name in hint.names.split()}
    given, ran = set(), set()
    for subject in subjects:
        texts = set()
        for guess in guesses - set(dir(subject)):
            with pytest.raises(AttributeError) as raised:
                getattr(subject, guess)
            texts.add(str(raised.value).partition(". ")[2])
        for code in {code.removesuffix("(...)") for text in texts for code in code_in(text)}:
            if (code, type(subject)) in ran:
                continue
            ran.add((code, type(subject)))
            eval("subject" * code.startswith(".") + code, scope | {"subject": subject})
            pyplot.close("all")
        given |= texts
    assert [hint.text for hint in names.ATTRIBUTES if hint.text not in given] == []


def test_calls_suggested_for_a_keyword_run(scope):
    fit, dist, data = scope["fit"], scope["dist"], scope["data"]
    needs = {lf.fit: {"data": data}, lf.analyze: {"data": data}}
    needs |= {lf.weibayes: {"data": data, "beta": 2}, fit.check_requirement: {"life": 100}}
    needs |= {fit.b_life: {}, fit.reliability: {"time": 1}, fit.ppf: {}, dist.rvs: {}}
    needs |= {getattr(lf, hint.only): {} for hint in names.KEYWORDS if hint.only[:1].isupper()}
    guesses = {name.replace("*", "x") for hint in names.KEYWORDS for name in hint.names.split()}
    given, ran = set(), set()
    for function, needed in needs.items():
        for guess in guesses - set(inspect.signature(function).parameters):
            with pytest.raises(TypeError, match="unexpected keyword") as raised:
                function(**{guess: 1})
            given.add(text := str(raised.value).partition(". ")[2])
            for code in code_in(text):
                if (key := (code, None if code.startswith("lf.") else function)) not in ran:
                    ran.add(key)
                    if key[1]:
                        function(**needed | eval(f"dict({code})"))
                    else:
                        eval(code, scope)
    assert [hint.text for hint in names.KEYWORDS if hint.text not in given] == []


@pytest.mark.parametrize(
    ("option", "value", "ending"),
    [
        ("dist", "Weibull_2P", "Did you mean 'weibull'?"),
        ("dist", "gumbel_r", "'lognormal_limited'."),  # The largest value, and ours the smallest.
        ("dist", stats.weibull_min, "dist='weibull'."),
        ("dist", lf.Lognormal, "dist='lognormal'."),
        ("method", "LS", "Did you mean 'rrx'?"),
    ],
)
def test_a_value_is_not_pointed_to_a_different_thing(option, value, ending):
    with pytest.raises(lf.DataError) as raised:
        lf.fit(SAME, **{option: value})
    assert str(raised.value).endswith(ending)


def test_unknown_names_stay_the_errors_that_python_expects(made):
    for subject in lf, lf.Weibull, made["fit"], made["analysis"], made["dist"]:
        assert not hasattr(subject, "Fit_Weibull_2P")
        assert not hasattr(subject, "alpha")
    for subject in made["fit"], made["analysis"], made["dist"]:
        for again in pickle.loads(pickle.dumps(subject)), copy.deepcopy(subject):
            assert again.sf(500) == subject.sf(500)


def test_an_error_inside_a_property_is_not_hidden():
    class Broken(Suggesting):
        @property
        def table(self):
            return None.columns

    with pytest.raises(AttributeError, match="NoneType"):
        _ = Broken().table


@pytest.mark.parametrize(
    "form",
    [
        *(list, tuple, np.array, pd.Series, pd.Index),
        *(lambda s: np.array(s, dtype=bool), lambda s: np.array(s, dtype=float)),
        *(lambda s: pd.Series(s, dtype="boolean"), lambda s: pd.Series(s, name="event")),
    ],
)
def test_times_and_a_status_are_failures_and_suspensions(form):
    pd.testing.assert_series_equal(lf.fit(TIMES, form(FAILED)).params, lf.fit(SAME).params)


def test_a_status_leaves_the_other_arguments_their_places():
    expected = lf.fit(SAME, "lognormal").mu
    assert lf.fit(TIMES, FAILED, "lognormal").mu == pytest.approx(expected)
    assert lf.fit(iter(TIMES), FAILED, dist="lognormal").mu == pytest.approx(expected)
    assert lf.analyze(TIMES, FAILED, ["lognormal"]).recommended.mu == pytest.approx(expected)
    assert lf.weibayes(TIMES, FAILED, 2).eta == pytest.approx(lf.weibayes(SAME, 2).eta)
    assert lf.median_ranks(TIMES, FAILED).equals(lf.median_ranks(SAME))
    assert len(lf.analyze([120, 340], ["weibull", "lognormal"]).fits) == 4


@pytest.mark.parametrize(
    ("times", "second", "remedy"),
    [
        (TIMES, [900] * 6, "LifeData(failures, suspensions)"),
        (TIMES, [1, 1], "LifeData(failures, suspensions)"),
        (TIMES, [2, 1, 2, 2, 2, 1], "failed="),
        (TIMES, [*"FSFFFS"], "failed="),
        (TIMES, [1, None, 1, 1, 1, 0], "failed="),
        (TIMES, pd.Series([1, None, 1, 1, 1, 0], dtype="boolean"), "failed="),
        *((TIMES, pd.Series(FAILED, name=n), "failed=") for n in ("censored", "c", "alive", "n")),
        ([0.2, 0.5, 0.9], [1, 1, 1], "LifeData(failures, suspensions)"),
        (pd.Series(TIMES), pd.Series(FAILED)[::-1], "one DataFrame"),
        (pd.DataFrame({"time": TIMES}), FAILED, "status="),
        (SAME, FAILED, "status="),
        (TIMES, np.array([FAILED]), "flat list"),
    ],
)
@pytest.mark.parametrize("function", [lf.fit, lf.analyze])
def test_a_second_list_that_could_be_something_else_is_refused(function, times, second, remedy):
    with pytest.raises(lf.DataError, match=re.escape(remedy)):
        function(times, second)


def test_the_remedy_for_other_codes_runs():
    with pytest.raises(lf.DataError) as raised:
        lf.fit(TIMES, status := [2, 1, 2, 2, 2, 1])
    code = str(raised.value).rpartition("failure: ")[2].replace("...).", "2)")
    data = eval(code, {"LifeData": lf.LifeData, "pandas": pd, "times": TIMES, "status": status})
    assert (data.n_failures, data.n_suspensions) == (4, 2)


def test_a_workbook_is_analysed_by_its_name(tmp_path):
    pd.DataFrame({"hours": TIMES, "failed": FAILED}).to_excel(tmp_path / "tests.xlsx", index=False)
    assert lf.analyze(str(tmp_path / "tests.xlsx")).data.n_suspensions == 2


@pytest.mark.parametrize("name", ["fit", "analysis", "km"])
def test_a_requirement_may_be_a_reliability(name, made):
    asked, usual = (
        made[name].check_requirement(200, reliability=0.9),
        made[name].check_requirement(200),
    )
    assert (asked.percent, asked.verdict, asked.lower) == (10, usual.verdict, usual.lower)
    assert asked.conclusion.startswith("A reliability of 0.9 at 200 means that B10 is")
    assert made[name].check_requirement(200, reliability=0.999).percent == 0.1
    with pytest.raises(lf.DataError, match=r"reliability=0\.9\."):
        made[name].check_requirement(200, reliability=90)
    with pytest.raises(lf.DataError, match="only one"):
        made[name].check_requirement(200, 5, reliability=0.9)


def test_a_stated_b10_must_agree_with_the_reliability(made):
    for life in (made["fit"], made["km"], lf.systems.series(made["fit"])):
        with pytest.raises(lf.DataError, match="percent=1, not 10"):
            life.check_requirement(200, 10, reliability=0.99)
        assert life.check_requirement(200, 100 * (1 - 0.99), reliability=0.99).percent == 1


def test_a_system_takes_a_reliability_too(made):
    assert lf.systems.series(made["fit"]).check_requirement(200, reliability=0.99).percent == 1


@pytest.mark.parametrize("method", ["cdf", "sf", "pdf", "ppf"])
def test_scipys_methods_give_what_scipy_gives(method, made):
    best = made["analysis"].recommended
    peer = getattr(stats.weibull_min(best.beta, scale=best.eta), method)
    for life in best, made["analysis"], best.distribution:
        assert type(getattr(life, method)(0.3)) is float
        grid = [[0.1, 0.5], [0.7, 0.9]]
        np.testing.assert_allclose(getattr(life, method)(grid), peer(grid), rtol=1e-12)


def test_with_no_failure_there_are_no_plain_estimates():
    with pytest.raises(lf.NoEstimateError):
        lf.weibayes(lf.LifeData(suspensions=[500, 600]), beta=2).sf(100)


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("fit.to_docx", ".report('fit.html')`, or a name that ends in .pdf, .docx"),
        ("fit.to_pdf", ".report('fit.html')`, or a name that ends in .pdf"),
        ("lf.Report('Brackets').add_heading", "heading="),
        ("lf.Report('Brackets').add_picture", ".add(fit.plot()"),
        ("lf.Report('Brackets').to_pdf", ".save("),
        ("lf.Report('Brackets').write", ".save("),
        ("fit.plot('hazard')", "Use plot_curve(kind='hazard')"),
        ("fit.plot(kind='hazard')", "plot_curve(kind='hazard')"),
        ("analysis.plot('PDF')", "Use recommended.plot_curve(kind='density')"),
        ("fit.plot_curve('hazard')", "Give kind='hazard' by name"),
        ("dist.plot('hazard')", "Give kind='hazard' by name"),
        ("fit.plot(alpha=0.05)", "confidence=0.95"),
    ],
)
def test_a_habit_of_output_is_pointed_right(typed, expected, scope):
    with pytest.raises((AttributeError, TypeError, lf.DataError), match=re.escape(expected)):
        eval(typed, scope)


@pytest.mark.parametrize("ending", ["docx", "pptx", "pdf", "xlsx", "HTML", "png", "svg"])
def test_a_fit_saved_under_the_name_of_a_report_says_so(ending, tmp_path):
    path, meant = tmp_path / f"x.{ending}", "plot" if ending in ("png", "svg") else "report"
    regression = lf.fit_regression(lf.datasets.load("imotor"), "temp_c")
    for fit in lf.fit(SAME), regression:
        with pytest.warns(lf.LifefitWarning, match=rf"holds JSON.*\.{meant}\(path\)"):
            fit.save(path)
        assert lf.load_fit(path).params.tolist() == pytest.approx(fit.params.tolist())
