"""Posteriors in German, where a comma marks decimals and so cannot part two numbers."""

import pytest

import lifefit as lf
from lifefit._language import language_named
from lifefit.reports.blocks import Table

GERMAN = language_named("de")


def said(result):
    texts = [b.caption if isinstance(b, Table) else b.text for b in result._blocks()]
    assert not any(map(GERMAN.lacks, texts))
    return " ".join(map(GERMAN.say, texts))


def test_a_beta_belief():
    belief = lf.bayes.BetaBinomial(0.5, 0.5).update(trials=1200, failures=1)
    assert "Beta(0,5; 0,5), dann 1 Ausfall in 1.200 Versuchen: Beta(1199,5; 1,5)." in said(belief)


def test_a_gamma_belief_and_its_conflict():
    with pytest.warns(lf.LifefitWarning, match="conflict"):
        belief = lf.bayes.GammaExponential(2.5, 50_000).update(failures=9, exposure=1500.5)
    assert "9 Ausfälle (Gesamtzeit: 1.500,5): Gamma(11,5; 51500,5)." in said(belief)
    assert "so viele Ausfälle" in said(belief)


def test_a_weibull_posterior():
    assert "zwischen 1,50 und 3,00" in said(lf.bayes.fit_weibull([120, 340, 560], beta=(1.5, 3)))
