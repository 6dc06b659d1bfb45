"""Random plain sheets and Nevada charts, each with the counts that it was made from."""

import csv
import datetime as dt
import io
import random

import xlsxwriter

STATUS = [("Failed", "Suspended"), ("F", "S"), ("failure", "running"), ("Fail", "Censored")]
NOTES = ["rig 1 slot 2 at 80 C", "ok", "", "seal 3, left", "ran 2 days", "n/a", "see test 12"]


def plain_sheet(seed):
    """Return the rows, the options to read them with, and the numbers of units and failures."""
    rng = random.Random(seed)
    size, words = rng.choice([3, 4, 6, 12, 30, 70]), rng.choice(STATUS)
    failed = [True, *(rng.random() < 0.6 for _ in range(size - 1))]
    top, prefix = rng.choice([9, 99, 999, 50_000]), rng.choice(["", "B", "P", "M", "Unit "])

    def day(_):
        return dt.date(2024, 1, 1) + dt.timedelta(rng.randrange(300))

    extras = {
        rng.choice(["Bearing", "Specimen", "No"]): lambda i: (
            f"{prefix}{i + 1}" if prefix else i + 1
        ),
        "Rig": lambda _: rng.randint(1, 4),
        "Slot": lambda i: i % 3 + 1,
        "Variant": lambda _: rng.choice("ABCN"),
        "Logged": day,
        "Checked": lambda i: rng.choice([day(i), day(i), "pending", ""]),
        "Notes": lambda _: rng.choice(NOTES),
        "Repaired": lambda _: rng.choice("YN"),
    }
    columns = dict(rng.sample(sorted(extras.items()), rng.randint(1, 6)))
    columns[rng.choice(["Hours", "Revs", "Time (h)", "Cycles"])] = lambda _: rng.randint(1, top)
    columns[rng.choice(["Status", "Outcome", "Result"])] = lambda i: words[not failed[i]]
    names = rng.sample(list(columns), len(columns))
    rows = [names, *([columns[name](i) for name in names] for i in range(size))]
    titles = rng.choice([[], [], [["Life test 12"], []], [["Rig:", 4]]])
    options = rng.choice([{}, {"failed": words[0], "suspended": words[1]}])
    return titles + rows, options, (size, sum(failed))


def nevada_chart(seed):
    rng = random.Random(seed)
    size, style = rng.choice([2, 3, 6, 12]), rng.randrange(6)

    def month(i):
        day = dt.date(2023 + i // 12, i % 12 + 1, 1)
        return [day, f"{day:%Y-%m}", f"{day:%b %Y}", f"{day:%b-%y}", i + 1, f"Month {i + 1}"][style]

    first = rng.choice(["Ship month", "Month", ""])
    rows = [[first, rng.choice(["Shipped", "Qty"]), *(month(i + 1) for i in range(size))]]
    for i in range(size):
        returns = [rng.randint(1, 6) for _ in range(size - i)]
        rows.append([month(i), rng.randint(100, 2000), *[""] * i, *returns])
    counts = sum(row[1] for row in rows[1:]), sum(sum(filter(None, row[2:])) for row in rows[1:])
    return rng.choice([[], [["Warranty returns"], []]]) + rows, {}, counts


def saved(rows, kind):
    """Return the rows as a file. ``kind`` is a separator, or "xlsx"."""
    if kind != "xlsx":
        text = io.StringIO()
        csv.writer(text, delimiter=kind).writerows(rows)
        return io.BytesIO(text.getvalue().encode())
    file = io.BytesIO()
    with xlsxwriter.Workbook(
        file, {"default_date_format": "yyyy-mm-dd", "in_memory": True}
    ) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
    return io.BytesIO(file.getvalue())
