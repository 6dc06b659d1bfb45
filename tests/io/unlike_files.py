"""Folders whose files cannot be one table: their texts, options, lives and caution, if any.

The lives are those that the texts spell out.
"""

from numpy import inf

AGES, LIVES = "hours,status\n120,F\n340,F\n500,S\n", [(120, 120), (340, 340), (500, inf)]
CUTOFF = {"cutoff": "2024-03-14"}
DAY_FIRST = "shipped,returned\n13/02/2024,01/03/2024\n13/02/2024,\n"
MONTH_FIRST = "shipped,returned\n02/20/2024,03/01/2024\n02/20/2024,\n"
DATED = [(17, 17), (30, inf), (10, 10), (23, inf)]


def beside(text, lives, caution=""):
    return [AGES, text], {}, LIVES + lives, caution


UNLIKE = {
    "no status": beside("hours\n70\n80\n", [(70, 70), (80, 80)], "b.csv: There is no status"),
    "counts": beside("hours,status,qty\n70,F,2\n", [(70, 70)] * 2),
    "intervals": beside("lower (h),upper (h)\n70,90\n80,\n", [(70, 90), (80, inf)]),
    "no unit": beside("lower,upper\n70,90\n", [(70, 90)], "b.csv: The times have no unit"),
    "language": beside("Stunden;Zustand\n70,5;ausgefallen\n80;intakt\n", [(70.5, 70.5), (80, inf)]),
    "words and flags": beside("hours,status\n70,1\n80,0\n", [(70, 70), (80, inf)], "b.csv: Under"),
    "opposite flags": (
        ["hours,failed\n3,1\n9,0\n", "hours,survived\n5,0\n8,1\n"],
        {},
        [(3, 3), (9, inf), (5, 5), (8, inf)],
        "",
    ),
    "dates and ages": (
        [
            "shipped,returned,cutoff\n2024-01-01,2024-01-11,2024-01-31\n2024-01-01,,2024-01-31\n",
            "days,status\n17,F\n25,S\n",
        ],
        {},
        [(10, 10), (30, inf), (17, 17), (25, inf)],
        "",
    ),
    "Nevada charts": (
        [
            "shipped,qty,2024-02,2024-03\n2024-01,4,1,1\n",
            "shipped,qty,2024-06,2024-07,2024-08\n2024-05,2,0,0,1\n",
        ],
        {},
        [(0, 1), (1, 2), (2, inf), (2, inf), (2, 3), (3, inf)],
        "",
    ),
    "a machine in each": (
        ["machine,hours\nM1,3\nM2,9\n", "machine,hours\nM1,5\n"],
        {},
        [(3, 3), (9, 9), (5, 5)],
        "Each was read as a life of its own",
    ),
    "two orders": ([DAY_FIRST, MONTH_FIRST], CUTOFF, DATED, ""),
    "an order from unlike files": (
        [DAY_FIRST, "shipped,returned,qty\n01/02/2024,01/03/2024,1\n01/03/2024,,1\n"],
        CUTOFF,
        [*DATED[:2], (29, 29), (13, inf)],
        "",
    ),
    "an order for the doubtful": (
        [DAY_FIRST, MONTH_FIRST, "shipped,returned\n01/03/2024,\n"],
        CUTOFF | {"date_order": "dmy"},
        [*DATED, (13, inf)],
        "b.csv: Its own order",
    ),
    "two marks": (
        ["hours\tstatus\n1,234\tF\n2,5\tF\n", "hours\tstatus\n3.456\tF\n4.5\tS\n"],
        {},
        [(1.234, 1.234), (2.5, 2.5), (3.456, 3.456), (4.5, inf)],
        "",
    ),
    "a mark for each separator": (
        ["hours;status\n2,5;F\n", "hours,status\n1.234,F\n3.456,S\n"],
        {},
        [(2.5, 2.5), (1.234, 1.234), (3.456, inf)],
        "",
    ),
    "rows numbered afresh": (
        ["n,hours,status\n1,30,F\n2,12,F\n3,55,F\n4,70,S\n"] * 2,
        {},
        [(30, 30), (12, 12), (55, 55), (70, inf)] * 2,
        "",
    ),
    "two lists": (
        ["failures,suspensions\n10.5,50\n,70\n", "failures,suspensions\n22.5,60\n,80\n"],
        {},
        [(10.5, 10.5), (22.5, 22.5), (50, inf), (60, inf), (70, inf), (80, inf)],
        "",
    ),
}
