"""Numbers in flags are said back, since 1,5 and 1.200 may have been meant the German way."""

import pytest
from click.testing import CliRunner

import lifefit as lf
from lifefit.cli import main


def test_a_forecast_says_how_it_read_its_numbers():
    flags = ["--horizon", "1,5", "--cost", "1.200"]
    outcome = CliRunner().invoke(main, ["forecast", str(lf.datasets.path("genfan")), *flags])
    assert outcome.exit_code == 0
    assert "Numbers as read: horizon 1 and 5; cost of one return 1.2." in outcome.stderr


@pytest.mark.parametrize("command", ["forecast", "batch", "warranty"])
def test_the_help_says_that_numbers_take_a_point(command):
    assert "decimal point" in " ".join(CliRunner().invoke(main, [command, "--help"]).stdout.split())
