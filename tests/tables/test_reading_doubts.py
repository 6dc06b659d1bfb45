"""Every column has a role or is listed, and one that could change the result is named.

The tables are made up, and the expected rows are written by hand.
"""

import ast
import re

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from tests.studies import reading as reading_study
from tests.support import cautions_allowed, lives

INF = np.inf
AGES = [412, 608, 755, 930, 1180, 1290]
STOPPED = [412, 608, 755, 930, 1500, 1500]
STATUS = list("FFSFFS")


def sheet(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def caution(text, **options):
    with pytest.warns(lf.LifefitWarning):
        return lf.read(text, **options).warnings[0]


def advice(text):
    """Return the options that the first caution suggests."""
    call = ast.parse(
        f"read({re.search(r'pass (status=.*?)[.] If', caution(text))[1]})", mode="eval"
    )
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.body.keywords}


def counts(text, **options):
    data = lf.read(text, **options)
    return data.n_units, data.n_failures


@pytest.mark.parametrize(
    ("name", "cells", "answer"),
    [
        (
            "Tila",
            ["rikki", "rikki", "ehjä", "rikki", "rikki", "ehjä"],
            {"suspended": "ehjä", "failed": "rikki"},
        ),
        ("Code", [1, 1, 2, 1, 1, 2], {"suspended": 2}),
        ("Sign", [-1, -1, 1, -1, -1, 1], {"suspended": 1}),
        ("Cause", [2, 1, 0, 3, 1, 0], None),
        ("Orsak", ["leak", "wear", "none", "crack", "leak", "none"], None),
        ("Seen", ["pit", "cage", "not worn", "seal", "pit", "not worn"], None),
        ("Remark", ["", "", "withdrawn early", "", "", "withdrawn early"], None),
        ("Failed part", ["seal", "cage", "", "seal", "ring", ""], None),
        ("Visit", ["CM", "CM", "PM", "CM", "CM", "PM"], {"failed": "CM", "suspended": "PM"}),
        ("Quebrou", list("SSNSSN"), {"failed": "S", "suspended": "N"}),
        ("Why", ["leak", "wear", "Scheduled", "seal", "leak", "Convenience"], None),
        ("Tick", ["", "", "DL", "", "", "DL"], {"failed": ""}),
        ("Repair cost", [120.5, 80, None, 95, 300, None], {"suspended": ""}),
        (
            "When",
            ["2024-01-05", "2024-02-01", "", "2024-03-09", "2024-04-01", ""],
            {"suspended": ""},
        ),
    ],
)
def test_a_possible_status_is_named_and_can_be_used(name, cells, answer):
    text = sheet(hours=AGES, **{name: cells})
    assert f"status={name!r}" in caution(text)
    assert counts(text, status=False) == (6, 6)
    assert lives(lf.read(text, **({"status": name} | (answer or advice(text))))) == [
        (age, INF if status == "S" else age) for age, status in zip(AGES, STATUS, strict=True)
    ]


def test_a_rare_value_among_many_rows_is_seen():
    frame = pd.DataFrame({"hours": np.arange(1, 50_001) ** 1.1, "Tila": "käytössä"})
    frame.loc[[7_001, 31_003], "Tila"] = "rikki"
    with pytest.warns(lf.LifefitWarning, match="'Tila'"):
        lf.LifeData.from_frame(frame)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (sheet(hours=STOPPED), "2 units share the greatest age"),
        (sheet(hours=STOPPED, Kind=list("pqrpzz")), "'z' under 'Kind' all end at the greatest age"),
        (sheet(hours=[412, 1000, 755, 2000, 1180], Plan=[1000, 1000] + [2000] * 3), "just reach"),
        (sheet(hours=AGES, event=[1] * 6, censura=[0, 0, 1, 0, 0, 1]), "'censura'"),
        (sheet(hours=AGES, status=STATUS, Pop=[1, 2, 40, 1, 1, 65]), "count='Pop'"),
        (sheet(hours=AGES, status=STATUS, Qtd=[3, 2, 4, 2, 5, 3]), "count='Qtd'"),
        (sheet(hours=[10, 20, 30, 40, 50], k=[4, 19, 31, 12, 3]), "count='k'"),
        (sheet(hours=AGES, status=STATUS, Lamps=[None, 2, 40, None, None, 9]), "count='Lamps'"),
        (sheet(**{"Hours to first failure": AGES, "On rig": 4}), "count='On rig'"),
        (sheet(hours=AGES, Supplier=STATUS), "status='Supplier'"),
        (sheet(hours=AGES, Housing=["cracked", "undamaged"] * 3), "status='Housing'"),
        ("Date,Time,Status\n2024-01-02,08:30:00,F\n2024-01-05,14:10:00,F\n", "times of day"),
        ("Customer,Hours\nAcme,410\nBorg,520\nCray,300\nTarget,900\n", "was read as a unit"),
        ("Hours,Fixture check\n412,pass\n608,pass\n", "so that no unit failed"),
        (sheet(hours=AGES, Order=["PM01", "PM01", "PM02"] * 2), "status='Order'"),
        ("Readout (h),Rejects,Sample size\n168,3,77\n500,0,77\n1000,4,77\n", "units inspected"),
        ("Unit,Hours\nA,410\nB,620\nC,750\nD,930\nSnitt,677.5\n", "'Snitt' under 'Unit'"),
        ("Hours,Teardown\n412,pitting\n608,scuffing\n755,usable\n930,pitting\n", "'Teardown'"),
        ("Hours,Work order\n412,WO-1\n608,\n755,WO-2\n930,\n1100,WO-3\n", "'Work order'"),
        ("Age,UoM,Status\n412,h,F\n30,d,F\n755,h,S\n", "converted to 'h'"),
        ("Baseline,Life coated\n412,820\n608,1410\n755,975\n930,2000\n", "'Baseline'"),
        ("Lose;Zeit bis Erstausfall\n4;120\n4;210\n4;340\n", "count='Lose'"),
        (
            "Probe,Hours,Riss\nA,510,0.5\nA,985,1.1\nA,1520,2.7\nB,470,0.6\nB,1030,0.8\nB,1490,1.2\n",
            "degradation",
        ),
        ("Sample,Hours\nU1,412\nU2,608\nU3,755\nU4,930\nAsked for,1500\n", "read as a unit"),
        ("Specimen,Hours\nAlloy 7,830\nAlloy 7,240\nAlloy 7,1510\n", "independent=True"),
        (sheet(hours=AGES[:4], qty=[5] * 4), "sudden_death=True"),
        (sheet(hours=AGES, status=STATUS, Joined=[300, 20, 700, 150, 1100, 0]), "entry='Joined'"),
        (sheet(hours=AGES, status=STATUS, Initial=[3, 2, 7, 15, 11, 0]), "entry='Initial'"),
        (sheet(hours=AGES, By=[500, 700, INF, 1000, 1200, INF]), "upper='By'"),
        (sheet(age=[61, 45, 70, 52, 66, 58], week=[3, 52, 17, 9, 52, 30], status=STATUS), "'week'"),
        (sheet(**{"Mix time": AGES, "Y": [3, 8, 90, 41, 17, 90]}, status=STATUS), "time='Y'"),
        (sheet(hours=AGES, Rest=[1500, 1720, None, None, None, None]), "suspensions='Rest'"),
        (sheet(t=[3, 11, 26, 70, 95], S=[0.97, 0.95, 0.8, 0.74, 0.4]), "table of a curve"),
        (sheet(t=[50, 100, 150, 200], Pct=[2.5, 7.1, 13.0, 22.4]), "table of a curve"),
        (sheet(hours=range(100, 1100, 100), Drift=np.sin(np.arange(10)).round(2)), "degradation"),
        (sheet(**{"Running hours": AGES}), "read as a suspension"),
        ("unit,hours\n1,412\n2,608\n3,755\n4,930\nSpare,1000\n", "'Spare' under 'unit'"),
        ("hours\n412\n608\n755\n930\n676.25\n", "is the mean"),
        ("time,status\n12:30,F\n25:10,F\n47:00,S\n", "hours and minutes"),
        ("time,unit,status\n412,h,F\n30,km,F\n", "not converted"),
    ],
)
def test_doubts(text, words):
    with pytest.warns(lf.LifefitWarning):
        assert words in "".join(lf.read(text).warnings)


@pytest.mark.parametrize(
    "columns",
    [
        {"Design": list("AAABBB"), "load_kN": [5, 10, 5, 10, 5, 10]},
        {"Region": list("NSSNSN")},
        {"Region": list("SSSSSS")},
        {"Sex": list("MFFMFF")},
        {"Test rig": [1, 2, 2, 1, 2, 2], "Unit": [1, 2, 3, 4, 5, 6]},
        {"Oil": ["mineral"] * 3 + ["ester"] * 3, "hours": [412, 930, 1180, 608, 755, 1290]},
        {"Failure mode": ["wear", "wear", "crack", "wear", "crack", "wear"]},
        {"Coating": ["none", "TiN", "CrN", "none", "TiN", "CrN"]},
        {"Notes": ["", "photo taken", "", "", "see log", ""]},
        {"Rank": [1, 2, 3, 4, 5, 6], "F": [0.109, 0.266, 0.422, 0.578, 0.734, 0.891]},
        {"ln": np.log(AGES).round(3), "Scaled": np.round(np.array(AGES) / 24, 1)},
        {"Port": [0, 1, 2, 3, 0, 1]},
        {"Stress (MPa)": [400, 380, 360, 340, 320, 300]},
        {"Tested": [f"2024-0{month}-15" for month in range(1, 7)]},
    ],
)
def test_plain_sheets_get_no_caution(columns):
    assert counts(sheet(**({"hours": AGES} | columns))) == (6, 6)


def test_simulated_sheets():
    """The full study is in ``benchmarks/reading_study.py``."""
    rng = np.random.default_rng(0)

    def share(kind, outcome):
        return np.mean([reading_study.outcome(kind, rng)[0] == outcome for _ in range(100)])

    assert share(reading_study.complete, "right") >= 0.95
    assert share(reading_study.with_status, "right") >= 0.95
    assert share(reading_study.odd_status, "silent") <= 0.02
    assert share(reading_study.coded_cause, "silent") <= 0.02


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Running hours,Failed\n10,1\n20,1\n35,0\n", [(10, 10), (20, 20), (35, INF)]),
        ("Horas,Situação\n10,falha\n35,suspenso\n", [(10, 10), (35, INF)]),
        ("Cycles,Dwell,Units\n41,30,s\n52,2,min\n", [(41, 41), (52, 52)]),
        ("Unit,Hours,Status\nD,41,F\nH,52,S\nS,70,F\n", [(41, 41), (52, INF), (70, 70)]),
        ("L,R\n0,10\n10,20\n20,inf\n", [(0, 10), (10, 20), (20, INF)]),
        ("time,status\n10,Left\n20,Failed\n35,Right\n", [(0, 10), (20, 20), (35, INF)]),
        ("Lower,Upper,Event\n1,1,Left\n1,2,Interval\n3,3,Right\n", [(0, 1), (1, 2), (3, INF)]),
        ("hours,Fracture\n10,Bruch\n20,Riss\n30,Anriss\n", [(10, 10), (20, 20), (30, 30)]),
    ],
)
def test_read_by_their_values(text, expected):
    assert lives(lf.read(text)) == expected


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Hours,Failed part\n412,1\n608,0\n755,1\n", {}),
        ("Hours,Visual check\n412,OK\n608,NOK\n755,OK\n", {}),
        ("Months,Status\n12,Left\n30,Active\n", {}),
        ("Hours,Failure\n412,Left\n608,Right\n", {}),
        ("Car,L,R\nA,41000,45200\nB,38000,39100\n", {}),
        ("T low,T high,Survival\n20,85,5200\n25,125,3100\n", {}),
        ("Hours,Status\n4,Failure\n5,Running\n6,Runing\n", {"suspended": "Running"}),
        ("Hours,Status\n4,1\n5,0\n6,-9\n", {"suspended": 0}),
        ("Hours,Tila\n4,leak\n5,wear\n6,heil\n", {"status": "Tila", "suspended": "heile"}),
    ],
)
def test_what_is_unclear_is_asked(text, options):
    with pytest.raises(lf.DataError):
        lf.read(text, **options)


def test_lists_in_another_language_are_not_offered_as_groups():
    text = "Ausfälle (h);Durchläufer (h)\n412;1500\n608;1500\n755;\n"
    with pytest.raises(lf.DataError, match=r"suspensions='Durchläufer \(h\)'"):
        lf.read(text)
    assert "read as failures" in caution(text, stack=True)


def test_left_stays_a_plain_failure_if_the_user_says_so():
    data = lf.read("time,status\n10,Left\n35,Stayed\n", failed="Left", suspended="Stayed")
    assert lives(data) == [(10, 10), (35, INF)]


@cautions_allowed
def test_a_failure_time_beside_the_end_of_observation():
    text = "Failure time,Censoring time\n,500\n120,500\n,650\n300,650\n"
    assert lives(lf.read(text)) == [(120, 120), (300, 300), (500, INF), (650, INF)]
    assert counts(text, failures="Failure time", suspensions="Censoring time") == (6, 2)


def test_a_column_of_units():
    assert lf.read("time,unit,status\n412,hours,F\n30,hours,S\n").time_unit == "h"
    with pytest.warns(lf.LifefitWarning, match="converted to 'days'"):
        data = lf.read("age,uom\n48,h\n3,days\n1,weeks\n", time_unit="days")
    assert lives(data) == [(2, 2), (3, 3), (7, 7)]


def test_sudden_death():
    data = lf.read("hours,status,qty\n120,F,4\n200,S,3\n90,F,1\n", sudden_death=True)
    assert lives(data) == [(90, 90), (120, 120), *[(120, INF)] * 3, *[(200, INF)] * 3]
    with pytest.raises(lf.DataError, match="count="):
        lf.read("hours\n120\n200\n", sudden_death=True)


def test_a_date_that_only_survivors_have():
    text = (
        "shipped,returned,scrapped\n2024-01-05,2024-03-01,\n2024-01-05,,2024-02-01\n2024-01-05,,\n"
    )
    assert "'scrapped'" in caution(text, cutoff="2024-12-31")


def test_a_reason_for_removal():
    text = sheet(
        Installed=["2023-01-05"] * 4,
        Removed=["2023-09-01", "2024-03-01", None, "2024-05-01"],
        Why=["Corrective", "Preventive", None, "Corrective"],
        Check="OK",
    )
    assert "status='Why', suspended=['Preventive', '']" in caution(text, cutoff="2024-12-31")
    answer = {"status": "Why", "suspended": ["Preventive", ""], "failed": "Corrective"}
    assert counts(text, cutoff="2024-12-31", **answer) == (4, 2)
    assert counts(text, cutoff="2024-12-31", status=False) == (4, 3)


def test_a_chart_of_running_totals():
    chart = "month,shipped,2024-02,2024-03,2024-04\n2024-01,500,2,5,9\n2024-02,400,,1,4\n"
    assert "cumulative=True" in caution(f"Cumulative returns\n\n{chart}")
    assert counts(chart, cumulative=True) == (900, 13)
    untitled = (
        "period,units,2,3,4,5\n1,900,21,39,62,80\n2,900,,18,37,60\n3,900,,,24,45\n4,900,,,,19\n"
    )
    assert "cumulative=True" in caution(untitled)
    with pytest.raises(lf.DataError, match="running total falls"):
        lf.read(chart.replace(",9", ",3"), cumulative=True)


@cautions_allowed
def test_all_that_follows_a_mean_is_left_out():
    assert counts("Unit,Hours\nA,410\nB,620\nC,750\nD,930\nMean,677.5\nB10,390\n") == (4, 4)


def test_a_count_among_claims(tmp_path):
    (tmp_path / "sent.csv").write_text("ship date,quantity\n2024-01-05,100\n")
    claims = sheet(shipped="2024-01-05", returned="2024-03-01", **{"Parts replaced": [1, 3, 2, 1]})
    said = caution(claims, shipments=tmp_path / "sent.csv", cutoff="2024-12-31")
    assert "count='Parts replaced'" in said


def test_a_mask_from_a_table_that_was_sorted_is_refused():
    table = pd.DataFrame({"hours": AGES, "design": list("AAABBB")})
    data = lf.read(table.sort_values("hours", ascending=False))
    with pytest.raises(lf.DataError, match="could follow either"):
        data.filter(table["design"] == "A")
    with pytest.raises(lf.DataError, match="no column 'hours'"):
        data.filter(lambda rows: rows["hours"] > 500)


def test_the_size_of_a_shipment_under_any_name(tmp_path):
    (tmp_path / "sent.csv").write_text("ship date,Units built\n2024-01-05,100\n")
    returns = "shipped,returned\n2024-01-05,2024-03-01\n"
    assert counts(returns, shipments=tmp_path / "sent.csv", cutoff="2024-12-31") == (100, 1)


class TestStack:
    def groups(self, text, **options):
        return {key: lives(data) for key, data in lf.read(text, **options).split("group").items()}

    def test_columns_of_unequal_length(self):
        text = "No.,A (h),B (h)\n1,10,20\n2,35+,<5\n3,,40\n"
        expected = {"A": [(10, 10), (35, INF)], "B": [(0, 5), (20, 20), (40, 40)]}
        assert self.groups(text, stack=True) == expected
        assert lf.read(text, stack=True).time_unit == "h"

    def test_each_with_its_status(self):
        text = "Old hours,Old status,,New hours,New status\n10,F,,20,S\n35,S,,,\n"
        expected = {"Old": [(10, 10), (35, INF)], "New": [(20, INF)]}
        assert self.groups(text, stack=True) == expected

    def test_settings_and_numbers_are_no_lives(self):
        text = "Specimen no,Voltage,Sample 1,Sample 2\n7,30,7100,8300\n12,45,620,700\n"
        assert list(self.groups(text, stack=True)) == ["Sample 1", "Sample 2"]

    def test_a_letter_is_no_unit(self):
        assert lf.read("C,D,H\n1,2,3\n7,5,9\n", stack=["C", "D", "H"]).time_unit is None

    def test_named_columns(self):
        text = "wire,fabric,cost\n4,177,9\n1,462,8\n"
        assert self.groups(text, stack=["wire", "fabric"])["fabric"] == [(177, 177), (462, 462)]

    @cautions_allowed
    def test_a_mean_below_is_left_out(self):
        assert counts("unit,A,B\n1,10,20\n2,31,45\n3,40,70\nMean,27,45\n", stack=True) == (6, 6)

    @pytest.mark.parametrize(
        ("text", "options", "message"),
        [
            ("A hours,B hours,status\n1,2,F\n", {}, "Give each its own"),
            (
                "A hours,A status,B hours,B status\n1,F,,F\n2,F,3,F\n",
                {},
                "'B hours' is missing in row 2",
            ),
            ("hours,design\n1,A\n", {}, "no two columns"),
            ("A (h),B (km)\n1,2\n", {}, "different units"),
            ("A,B\n1,2\n", {"time": "A"}, "cannot go with time="),
        ],
    )
    def test_refused(self, text, options, message):
        with pytest.raises(lf.DataError, match=message):
            lf.read(text, stack=True, **options)
