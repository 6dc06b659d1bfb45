"""Tables of every layout, spoilt at random, as text, workbooks and frames. ``rng`` is a Random."""

import contextlib
import datetime as dt
import decimal
import io
import math
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa

from lifefit.tables import headers, limits
from lifefit.tables.options import CHOICES
from tests.io import sheets
from tests.io.test_reading_workbooks import book
from tests.support import CASES


def _split(text):
    return re.sub(r"\n\s*", "|", text.strip()).split("|")


NAMES = sorted(headers._ROLE_OF) + _split(
    """Hours|Time (h)|Cycles x1000|km|Life [days]|Status (1=failed, 0=running)|Ship date
    Build date|Return date|Install date|Notes|Unit|Time unit|Cumulative failures
    Reliability|F(t)|At risk|L|R|Temp (°C)|Frequency (Hz)|Finding|Device hours
    Time between failures|Group size|Wear|Total|Jan|2024-01|Month 3|n_events|Days|t0
    Start km|End km|Ausfallart|状态|时间|time #2|Time to|(h)|#|||Hours A|Hours B|Running hours
    Failure date|Date|problem|sheet|Surviving|Percent failed|log time"""
)
HUGE = 10**400
NUMBERS = [0, 1, -1, 2, 0.5, -0.0, 5e-324, 1e-300, 1e12, 1e15, 1e300, 1.7e308, 2**63, HUGE]
NUMBERS += [math.inf, -math.inf, math.nan, 45_000, 2_958_465, 20_240_131, 60, 999]
TEXTS = _split(
    """| |n/a|*|-|1,234|1.234|1.230|1 234,5|1'200|1,23,456|1200+|>50|<50|≤5|412 h|3 km
    5 days|1e9999|1e-9999|1.2\u00d710³|10^400|10⁻⁹⁹⁹|1.5d+3|412¹|½|٤١٢|\uff14\uff11|∞|nan
    inf|-inf|=1|1_0|0x10|12%|007|1.|.5|1:30|412:30:00|99999999999999999999:00
    1 days 02:00:00|P1DT2H|PT1e9H|-2d 3h|5m|2024-01-31|Q1 2024|31/01/2024|01/02/03|13/13/13
    2024-02|Feb-24|Q9 0000|9999-12-31|0000-00-00|0001-01-01|1901-01-01|2199-12-31
    2024-01-31T99:99+01:00|3 März 2024|20240131|Month 999|F|S|failed|running|left|interval
    right|yes|no|x|no fault found|still running|cracked|not failed|失效|Total|Mean|Target|B10
    Design:|Note: see rig 2|Page 1 of 2|(3 rows)|---|hours|min|km|(h)|°C|#N/A|"|a"b|a,b|İ
    \u200b|\ufeff|\0"""
)
TEXTS.append("a\nb")
# Lone surrogates and durations in months are left out, since pandas 3 makes no frame of them.
OBJECTS = [None, True, False, pd.NA, pd.NaT, b"1", b"\xff", 1j, (1, 2), [1], [], {}]
OBJECTS += [decimal.Decimal(text) for text in ("1.5", "NaN", "1e999")]
OBJECTS += [dt.date.min, dt.date.max, dt.datetime(2024, 3, 1, tzinfo=dt.UTC), dt.time(), dt.time(5)]
OBJECTS += [dt.timedelta.max, dt.timedelta(2), pd.Timestamp.max, pd.Timestamp.min, np.float16(3)]
OBJECTS += [np.datetime64(10**5, "Y"), np.datetime64("NaT", "s"), np.timedelta64(3, "D")]
OBJECTS += [pd.Period("2024-01"), pd.Period("0001-01-01"), pd.Interval(1, 2), np.arange(2)]
DTYPES = [object, str, "string", "string[pyarrow]", "category", bool, "boolean", complex]
DTYPES += ["float16", "float32", "Float64", "int8", "uint64", "Int64", "Sparse[float]", "m8[s]"]
DTYPES += ["M8[s]", "M8[ns]", "datetime64[ns, UTC]", "period[M]", "period[W]", np.longdouble]
DTYPES += map(pd.ArrowDtype, [pa.string(), pa.float32(), pa.int64(), pa.date32(), pa.null()])
DTYPES += map(
    pd.ArrowDtype, [pa.duration("s"), pa.timestamp("s"), pa.decimal128(20, 2), pa.bool_()]
)
FORMATS = ["General", "0%", "h:mm", "[h]:mm", "yyyy-mm-dd"]
RUNS = [*'10,.-([:aA_e*⁹é \t"', "1,", "1 ", "a ", "10^", "total "]
# A column is "name=kind", with a kind from ``_column``.
LAYOUTS = _split(
    """Hours=age|Hours=age;Status=status|Time=age;Failed=flag;Qty=count
    Hours=marked;Design=group|Lower=rising;Upper=later;Count=count
    Start=rising;Stop=later;Event=flag|Life=span;State=status
    Entry=rising;Time=later;Censored=flag|Failures=gappy;Suspensions=gappy
    Hours A=age;Hours B=gappy|Hours=rising;Failures=count;Suspensions=count
    A=age;Status=status;B=age;Status=status|Ship date=date;Return date=return
    Serial=id;Ship date=date;Return date=return;Finding=note
    Build date=date;Install date=date;Failure date=return;Status=status;Qty=count;Cutoff=return
    Ship date=date;Return date=return;Mileage=gappy|System=group;Age=rising;Event=status
    Machine=group;Date=return;Installed=date|Time between failures=age|Hours=age;Unit=unit
    Group=id;Hours=age;Group size=count|Hours=rising;Cumulative failures=id;At risk=falling
    Hours=rising;Reliability=share|Serial=group;Hours=rising;Wear=share
    Cycles=age;Frequency=count|Hours=age;L=rising;R=later
    Hours=age;Notes=note;Mode=note;Temp (°C)=count|Device hours=age;Failures=count
    Start km=rising;End km=later;Status=status|Hours=gappy;Running hours=age
    No=id;Hours=age;n=count|Age=age;Followed=age;Days=later;Dead=flag
    Sample=group;Hours=rising|Hours=age;Cause=flag;Stop=later
    Hours=age;Group size=falling;Status=status;Qty=count
    Lower=rising;Upper=later;Status=status"""
)
FILES = sorted(path for path in (CASES / "tables").iterdir() if path.suffix != ".json")


def _column(rng, kind, size):
    style = rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%b %Y", "%Y-%m", "%F %H:%M", None])
    words = rng.choice([*sheets.STATUS, ("F", "S", "left"), ("Bruch", "läuft"), (1, 2), ("x", "")])

    def day(days):
        date = dt.datetime(2023, 1, 1) + dt.timedelta(days)
        return date.strftime(style.replace("%F", "%Y-%m-%d")) if style else date

    cell = {
        "age": lambda _: rng.choice([rng.randint(1, 2000), round(rng.uniform(0, 99), 3)]),
        "marked": lambda _: rng.choice(["{}", "{}+", "<{}", "{} h"]).format(rng.randint(1, 999)),
        "gappy": lambda _: rng.choice(["", rng.randint(1, 999), rng.randint(1, 999)]),
        "span": lambda _: f"{rng.randint(0, 99)}:{rng.randint(10, 59)}",
        "rising": lambda i: 100 * i + 100,
        "later": lambda i: rng.choice([100 * i + 200] * 4 + [""]),
        "falling": lambda i: 2 * (size - i),
        "share": lambda i: 1 - i / size,
        "status": lambda _: rng.choice(words),
        "flag": lambda _: rng.randint(0, 1),
        "count": lambda _: rng.randint(1, 6),
        "id": lambda i: i + 1,
        "group": lambda i: "ABC"[3 * i // size],
        "unit": lambda _: rng.choice(["h", "h", "days"]),
        "note": lambda _: rng.choice([*sheets.NOTES, "no fault found", "cracked", "still running"]),
        "date": lambda i: day(31 * (i % 6)),
        "return": lambda _: rng.choice(["", *[day(rng.randint(155, 400))] * 3]),
    }[kind]
    return [cell(i) for i in range(size)]


def _table(rng, layout):
    size = 1100 if rng.random() < 0.01 else rng.choice([1, 2, 3, 5, 8, 12, 30])
    pairs = [column.split("=") for column in layout.split(";")]
    columns = [[name, *_column(rng, kind, size)] for name, kind in pairs]
    return list(map(list, zip(*columns, strict=True)))


def _cell(rng, objects):
    if rng.random() < 0.04:
        run = rng.choice(RUNS) * rng.choice([70, 400, 5000, 30_000])
        return rng.choice(["", *TEXTS[:40]]) + run + rng.choice(["", "!", "é", "1"])
    if rng.random() < 0.1:
        return rng.choice(TEXTS) + rng.choice(["", " "]) + rng.choice(TEXTS)
    return rng.choice(rng.choice([NUMBERS, TEXTS, TEXTS, NAMES, *[OBJECTS] * 2 * objects]))


def _spoil(rng, rows, objects):
    width = max(1, *map(len, rows))
    for line in rows:
        line += [""] * (width - len(line))
    row, at, cell = rng.randrange(len(rows)), rng.randrange(width), _cell(rng, objects)
    match rng.choice([*["cell", "name", "column", "more"] * 2, "cell", "row", "scale", "other"]):
        case "cell":
            rows[row][at] = cell
        case "name":
            rows[0][at] = rng.choice([cell, rng.choice(NAMES), rng.choice(NAMES)])
        case "column":
            cells = rng.choice([[cell], [""], [cell, _cell(rng, objects)], [cell, ""]])
            for line in rows[1:]:
                line[at] = rng.choice(cells)
        case "more":
            kind = rng.choice(re.findall(r"=(\w+)", " ".join(LAYOUTS)))
            cells = [rng.choice(NAMES), *_column(rng, kind, len(rows))]
            for line, extra in zip(rows, cells, strict=False):
                line.insert(at, extra)
        case "row":
            total = [
                sum(c for r in rows if type(c := r[i]) is int and c < 1e300) for i in range(width)
            ]
            new = [[], [cell], ["Mean", cell], total, ["Total", *total[1:]], [cell] * width]
            rows.insert(rng.choice([0, 1, row, len(rows)]), list(rng.choice([*new, rows[0]])))
        case "scale":
            factor = rng.choice([0, -1, 1e-320, 1e-9, 1e9, 1e18, 1e304])
            for line in rows[1:]:
                scalable = type(line[at]) in (int, float) and abs(line[at]) < 1e300
                line[at] = line[at] * factor if scalable else line[at]
        case _:
            rows[:] = rng.choice(
                [
                    rows[: row + 1],
                    rows[row:],
                    [line[:at] + line[at + 1 :] for line in rows],
                    list(map(list, zip(*rows, strict=True))),
                    [["Design A"], *rows, [], ["Design B"], *map(list, rows)],
                    [[*a, "", b, 5] for a, b in zip(rows, ["Beta", "Eta"], strict=False)]
                    + rows[2:],
                ]
            )


def odd_rows(rng, *, objects=False, layout=None):
    if layout or rng.random() < 0.8:
        rows = _table(rng, layout or rng.choice(LAYOUTS))
    else:
        rows = rng.choice([sheets.plain_sheet, *[sheets.nevada_chart] * 2])(rng.getrandbits(32))[0]
    for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 3, 6])):
        _spoil(rng, rows, objects)
    return rows


def widened(rng, rows):
    """Repeat a column up to the limit, under one name or under numbered ones."""
    at, name = rng.randrange(len(rows[0]) or 1), rng.choice(["{}", "{} {}", "c{1}", "{1}"])
    extra = range(limits.COLUMNS - max(map(len, rows)))
    names = [name.format(str(rows[0][at])[:20] if rows[0] else "", i) for i in extra]
    short = _clipped(rows[:6])
    return [short[0] + names, *(row + row[at : at + 1] * len(extra) for row in short[1:])]


def lengthened(rng, rows):
    """Repeat the last rows, or the whole table under numbered titles, to 10,000 rows."""
    rows, titled = _clipped(rows), _rare(rng)
    block = rows if titled else rows[rng.choice([0, -1, -2, 1 - len(rows)]) :]
    copies = range(10_000 // (len(block) + titled))
    more = [row for at in copies for row in [[f"Design {at}"]] * titled + block]
    return more if titled else rows + more


def _clipped(rows):
    return [[c[:50] if isinstance(c, str) else c for c in row] for row in rows]


def as_text(rng, rows):
    text = sheets.saved(rows, rng.choice(",,,;\t| \x01")).getvalue().decode()
    text = rng.choice([""] * 30 + ["sep=;\n", "\ufeff", "# Rig 2\n\n"]) + text
    return text.encode(rng.choice(["utf-8"] * 6 + ["utf-16", "cp1252", "gbk"]), "replace")


def as_workbook(rng, rows):
    kind, shown = rng.choice(["xlsx", "xls", "ods"]), {rng.randrange(4): rng.choice(FORMATS)}

    def stored(cell, at):
        if isinstance(cell, dt.date):
            return cell.toordinal() - dt.date(1899, 12, 30).toordinal(), "yyyy-mm-dd"
        if isinstance(cell, str) or not abs(cell) < 1.75e308:
            text = re.sub("[\0-\x08]", "", str(cell))[:30_000]
            return text if text == "=1" else text.lstrip("=")
        return (cell, shown[at]) if at in shown and (kind != "ods" or 0 < cell < 1e6) else cell

    books = {"Data": rows} | ({"More": rng.choice([rows, odd_rows(rng)])} if _rare(rng) else {})
    books = {
        n: [[stored(c, at) for at, c in enumerate(r)] for r in b[:99]] for n, b in books.items()
    }
    top, left = rng.randrange(5), rng.randrange(3)
    merged = [(top, left, top + rng.randint(1, 3), left + rng.randint(0, 2))] * _rare(rng)
    return book(kind, books, merged, _rare(rng)).getvalue()


def as_frame(rng, rows):
    width, columns = max(map(len, rows)), {}
    rows = [[_for_pandas(cell) for cell in row] + [""] * (width - len(row)) for row in rows]
    for at in range(width):
        cells = [None if isinstance(row[at], str) and not row[at] else row[at] for row in rows[1:]]
        columns[at] = pd.Series(cells, dtype=object)
        # Most of these conversions make no sense, and pandas refuses them in many ways.
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            columns[at] = columns[at].infer_objects()
            for _ in range(2 * _rare(rng)):
                converted = columns[at].astype(rng.choice(DTYPES))
                repr(converted.tolist())  # What pandas cannot even list is no table.
                columns[at] = converted
    names = [name if type(name) in (str, int, float, tuple, dt.date) else None for name in rows[0]]
    frame = pd.DataFrame(columns).set_axis(pd.Index(names, object, tupleize_cols=False), axis=1)
    if width and frame.columns.is_unique and _rare(rng):
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            frame = frame.set_index(names[: rng.randint(1, 2)], drop=rng.random() < 0.8)
    return frame


def _for_pandas(cell):
    """Write out an integer on which ``pd.DataFrame`` itself fails."""
    return str(cell) if cell is HUGE else cell


def _rare(rng):
    return rng.random() < 0.25


def odd_options(rng, rows, *, repairs=False):
    """Return a few options, each with a value of the right type."""
    names = [name for name in rows[0] if isinstance(name, str)] or ["Hours"]
    cells = [c for row in rows[1:4] for c in row if type(c) in (str, int, float)] or ["F"]
    days = ["2024-06-30", "2023-03", "01/02/2024", "1901-01-01", "2199-12-31", dt.date(2024, 1, 1)]
    choices = dict.fromkeys(["status", "count", "entry"], (*names, False))
    choices |= {"time": names, "shipped": names, "failed": cells, "suspended": [cells[:2], *cells]}
    choices |= {"time_unit": ["h", "days", "months", "km", ""]}
    choices |= {name: CHOICES[name] for name in ("decimal", "date_order", "last_row")}
    if repairs:
        choices |= {"system": [*names, names[:2], False], "gaps": [True, False]}
        choices |= {"end": [*names, *days, 0, 5000, 1e300, "last event", {"A": 5000, "Z": 1}]}
        choices |= {"shipped": [*names, *days], "stopped": ["time", "failure"]}
    else:
        choices |= dict.fromkeys(["lower", "upper", "failures", "suspensions", "returned"], names)
        choices |= dict.fromkeys(["independent", "skip_bad_rows"], (True, False))
        choices["sudden_death"] = [True, False, 4, names[:2], *names[:2]]
        choices |= dict(CHOICES) | {"cutoff": [*days, *names], "stack": [True, names, names[:2]]}
        choices |= {"rounded_to": [1, 100, 5e-324, 1e308, "inspections"]}
    chosen = rng.sample(sorted(choices), rng.choice([0, 0, 0, 1, 1, 2, 3]))
    options = {name: rng.choice(choices[name]) for name in chosen}
    # Without these, most tables of their kinds would end at the first question.
    text = " ".join(name[:20] for name in names)
    likely = {"end": "2024-06-30" if "Date" in text else 5000} if repairs else {}
    if not repairs:
        likely |= {"cutoff": "2024-06-30"} if " date" in text else {}
        likely |= {"stack": True} if re.search(r"\bB\b", text) else {}
        likely |= {"sudden_death": True} if "size" in text else {}
        likely |= {"skip_bad_rows": True} if _rare(rng) else {}
    return {name: value for name, value in likely.items() if not _rare(rng)} | options


def file_options(rng):
    choices = {"header": [False, True, 1, 2, 3, 300], "sheet": ["Data", ["Data", "More"]]}
    choices |= {"separator": [*',;|" \n', "tab"], "encoding": ["utf-8", "utf-16", "cp1252"]}
    return {name: rng.choice(values) for name, values in choices.items() if rng.random() < 0.05}


def mutated(rng, content):
    """Change a few bytes. In an archive, change those of a member, or no checksum would hold."""
    if content.startswith(b"PK") and rng.random() < 0.85:
        file = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
            parts = [n for n in old.namelist() if re.search("sheet|content|book|styles|Strings", n)]
            target = rng.choice(parts + [n for n in parts if re.search("sheet|content", n)] * 3)
            for name in old.namelist():
                new.writestr(
                    name, _changed(rng, old.read(name)) if name == target else old.read(name)
                )
        return file.getvalue()
    return _changed(rng, content, in_place=content.startswith((b"\xd0\xcf", b"PAR1", b"PK")))


def _changed(rng, content, *, in_place=False):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 4])):
        spans = [m.span() for m in re.finditer(rb"[^\0\xff]" if in_place else rb"[\w.]+", content)]
        digits = [(a, b) for a, b in spans if content[b - 1 : b].isdigit() and not in_place]
        start, stop = rng.choice(rng.choice([spans, digits or spans]) or [(0, 0)])
        if in_place:
            new = rng.choice(
                [rng.randbytes(1), b"\0", b"\xff", b"\xff\xff\xff\x7f", b"\0\0\xf0\x7f"]
            )
            content[start : start + len(new)] = new
            continue
        old = content[start:stop]
        number = rng.choice([b"0", b"-1", b"1048576", b"4294967295", b"9" * 30, b"1e999", b"NaN"])
        new = [b"", rng.randbytes(2), str(_cell(rng, False)).encode(), old * 2, old + b"\n"]
        repeat = rng.choice([b"rows-repeated", b"columns-repeated", b"rows-spanned"])
        new += [old + b' table:number-%s="%s"' % (repeat, number)] * 20 * (old in (b"row", b"cell"))
        content[start:stop] = rng.choice([*new, number, old.rstrip(b"0123456789") + number])
    return bytes(content[: rng.randrange(len(content) + 1)] if rng.random() < 0.05 else content)
