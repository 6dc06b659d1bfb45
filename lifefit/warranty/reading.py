"""Read claims and sales into a ``Ledger``, accounting for every row."""

from __future__ import annotations

from functools import partial
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from lifefit._cautions import most_serious_first, prefixed
from lifefit._messages import tr
from lifefit._text import listed
from lifefit.errors import DataError
from lifefit.field.grouped import is_dask
from lifefit.tables import dates
from lifefit.tables.options import Options
from lifefit.tables.records import Provenance
from lifefit.tables.table import unique_names
from lifefit.warranty import costing, counts
from lifefit.warranty import survey as surveys
from lifefit.warranty.audit import OUTCOMES, TOTAL, USED, Audit, Rules, audited, lot_hashes
from lifefit.warranty.columns import Columns, described, find_columns
from lifefit.warranty.ledger import KEYS, Ledger
from lifefit.warranty.matching import Piece, keys_in, lots_of, summed
from lifefit.warranty.options import ReadOptions, checked, limit
from lifefit.warranty.parts import numbered, spellings
from lifefit.warranty.remarks import Remarks
from lifefit.warranty.rows import DATES, Formats, find_formats
from lifefit.warranty.sources import InMemory, OnWorkers, Rows, loaded
from lifefit.warranty.survey import Survey

__all__ = ["OnWorkers", "ReadOptions", "read_ledger"]

# Alike rows are dropped only if chance would explain no more than this share of them.
_BY_CHANCE = 0.05


def read_ledger(claims: object, sales: object = None, **options: Unpack[ReadOptions]) -> Ledger:
    """Read the claims and the sales, each from whatever ``lifefit.read`` takes, or from Dask.

    With no ``sales``, the first table lists every unit, and those with no failure date survive.
    Cautions are not issued, but kept in the ledger's ``provenance``.
    """
    given = checked(options)
    rows = _opened(claims, sales, given)
    found = find_columns(*rows.samples, given)
    formats = find_formats(found)
    labels = rows.parse(formats, found.in_both("serial"))
    survey, remarks = Survey.joined(rows.each(Survey.of)), Remarks(found)
    rules = _rules(survey, formats, remarks)
    lots = _lots(rows, rules, survey, remarks)
    work = partial(audited, rules=rules, lots=lot_hashes(lots, rules), most=rows.most_listed)
    if formats.sales.counted:
        _check_counts(lots, survey, rules, remarks)
    tallies, account, set_aside = _joined(rows.each(work), rows, lots, rules, remarks)
    remarks.on_spellings(spellings(labels).values())
    sale_day = _sale_day(survey, formats, rules, remarks)
    provenance = _provenance(formats, remarks, rules)
    # The rows take more memory than anything that is left to do.
    del rows
    parts, tallies, lots = numbered(tallies, lots, labels, found)
    if "serial" in found.claims.roles:
        counts.refuse_too_few(tallies, lots)
    copies = lots.pop("copies").groupby(lots["part"]).first()
    return Ledger(
        claims=tallies,
        lots=lots,
        copies=copies.reindex(range(len(parts)), fill_value=1).to_numpy(),
        parts=parts,
        by_part="by" in given,
        cutoff=rules.cutoff,
        warranty_months=rules.warranty_months,
        usage_limit=rules.usage_limit,
        usage_unit=formats.usage_unit,
        sale_dates=rules.sale_dates,
        sale_day=sale_day,
        has_build_dates=rules.has_built,
        has_report_dates=rules.has_reported,
        has_serials="serial" in found.claims.roles,
        first_claims_only=rules.first_only,
        account=account,
        set_aside=set_aside,
        provenance=provenance,
    )


def _opened(claims: object, sales: object, options: Options) -> Rows:
    if sales is None and "sales_sheet" in options:
        sales = claims
    if any(isinstance(table, OnWorkers) or is_dask(table) for table in (claims, sales)):
        from lifefit.warranty.distributed import OnDask

        return OnDask(claims, sales, options)
    theirs = None if sales is None else loaded(sales, options, of_sales=True)
    return InMemory(loaded(claims, options), theirs)


def _rules(survey: Survey, formats: Formats, remarks: Remarks) -> Rules:
    found, options = remarks.found, remarks.found.claims.options
    sale_dates, has_reported = _sale_dates(survey, found), "reported" in found.claims.roles
    has_built = found.shared("built") and not (found.only_shipped and sale_dates == "all")
    months = _months(survey, formats, found, sale_dates, has_built)
    if np.isnan(cutoff := formats.cutoff):
        reports = survey.days["reported" if has_reported else "failed"]
        cutoff, strays = surveys.last_day(reports, monthly="reported" in months)
        remarks.on_cutoff(cutoff, strays)
    remarks.on_sale_dates(sale_dates)
    drop, drop_alike = options.get("duplicates") != "keep", False
    # In a table of all the units, each row is another unit.
    if drop and (pairs := survey.pairs[0]) and not found.single:
        chance = surveys.chance_pairs(survey, formats.claims.claims(found.claims.table)[0])
        if not (drop_alike := bool(chance <= _BY_CHANCE * pairs)):
            remarks.on_alike(pairs, chance, survey.counts["anonymous"])
    if (
        found.single
        and survey.counts["claims"] >= survey.counts["sales rows"] == survey.days["failed"].sum()
    ):
        remarks.cautions.append(
            tr(
                "Every row is a claim. If other units are in service, the claim rates are far too "
                "high: pass them as sales=."
            )
        )
    again = survey.days["units again"]
    suspect, drop_again = counts.judge_repeats(survey.counts, survey.days["units once"], again)
    if drop and suspect:
        remarks.on_repeated_sales(again, dropped=drop_again)
    free, costed = (survey.by_month(name, cutoff) for name in ("free", "costed"))
    return Rules(
        cutoff=cutoff,
        sale_dates=sale_dates,
        has_built=has_built,
        has_reported=has_reported,
        months=months,
        warranty_months=limit(options, "warranty_months"),
        usage_limit=limit(options, "usage_limit"),
        first_only=options.get("repeats") == "first",
        drop_duplicates=drop,
        drop_alike=drop_alike,
        drop_again=drop and drop_again,
        open_from=costing.first_open_month(free, costed),
        # Among a few rows, one is often half of the sum by chance.
        sum_of_costs=survey.counts["cost"] / 2 if costed.sum() - free.sum() > 2 else np.nan,
    )


def _sale_dates(survey: Survey, found: Columns) -> Literal["all", "claims", "none"]:
    if found.shared("shipped") and not survey.only_claims_dated(found.in_both("serial")):
        return "all"
    if not found.shared("built"):
        raise DataError(
            f"Hardly any units but those with a claim have a date under "
            f"{found.sales.roles['shipped']!r}, so the ages of the rest are unknown. Fill it in, "
            "or give every unit its build date and name that column with built=."
        )
    return "claims" if len(survey.days["sold"]) or not len(survey.days["failed"]) else "none"


def _months(
    survey: Survey, formats: Formats, found: Columns, sale_dates: str, has_built: bool
) -> frozenset[str]:
    """Return the claims' dates that have no day. A spreadsheet writes a month as its first day."""
    months = set(formats.claims.months)
    if found.in_both("serial"):
        looked_up = {"built"} | ({"sold"} if found.shared("shipped") else set())
        months = (months - looked_up) | formats.sales.months
    months |= {name for name in ("built", "failed", "reported") if survey.on_firsts(name)}
    if "failed" in months and survey.on_firsts("sold"):
        months.add("sold")
    stand_ins = {"reported": "failed"} if "reported" not in found.claims.roles else {}
    if sale_dates == "none":
        stand_ins["sold"] = "built"
    elif not has_built:
        stand_ins["built"] = "sold"
    return frozenset(name for name in KEYS if stand_ins.get(name, name) in months)


def _sale_day(survey: Survey, formats: Formats, rules: Rules, remarks: Remarks) -> float | None:
    if "sold" in rules.months:
        return None
    name = "built" if rules.sale_dates == "none" else "sold"
    ours, theirs = survey.dates(name), survey.dates(f"sales {name}")
    # Sales by month say nothing of the day, and a few claims may share one by chance.
    if name in formats.sales.months or rules.sale_dates == "claims":
        theirs = theirs[:0]
        if survey.days[name].sum() < 5:
            return None
    if (day := surveys.common_day(np.append(ours, theirs))) == 0:
        remarks.notes.append(
            tr(
                "Every sale is dated on the first of a month, and was taken as made on that day. "
                "If the dates stand for months, write them as 2024-01."
            )
        )
    return day


def _piece_lots(piece: Piece, rules: Rules) -> tuple[pd.DataFrame, pd.DataFrame]:
    return lots_of(piece.sales, rules.cutoff, rules.sale_dates, rules.has_built, rules.drop_again)


def _lots(rows: Rows, rules: Rules, survey: Survey, remarks: Remarks) -> pd.DataFrame:
    some, remarked = zip(*rows.each(partial(_piece_lots, rules=rules)), strict=True)
    lots = summed(pd.concat(some), [*keys_in(some[0]), "built", "sold"])
    told = pd.concat(remarked).groupby(level=0).agg({"rows": "sum", "units": "sum", "place": "min"})
    places = np.sort(told["place"].to_numpy(np.int64))
    labels = dict(zip(places, rows.cells(places, of_sales=True).index, strict=True))
    remarks.on_sales(told, labels, survey.counts["sales rows"])
    if lots.empty:
        why = " ".join(note for note in remarks.notes if note.startswith("Sales"))
        raise DataError(
            f"The sales have no units by the cut-off, {dates.date_text(rules.cutoff)}. Check "
            f"cutoff=, shipped= and units=. {why}".strip()
        )
    if rules.sale_dates == "all":
        remarks.on_stock(lots, rules.cutoff)
    return lots


def _check_counts(lots: pd.DataFrame, survey: Survey, rules: Rules, remarks: Remarks) -> None:
    dated, roles = rules.lots_by, remarks.found.sales.roles
    counts.refuse_coarse(
        survey.by_month(f"sales {dated}"), survey.by_month(dated), roles[DATES[dated]]
    )
    if counts.are_running_totals(lots, dated, roles["units"]):
        remarks.cautions.append(
            tr(
                "The sales under {column!r} look like running totals, and were read as each "
                "month's own. If they are totals, the units are far too many and the forecast is "
                "wrong: give each month's units, the difference from the month before.",
                column=roles["units"],
            )
        )


def _joined(
    audits: list[Audit], rows: Rows, lots: pd.DataFrame, rules: Rules, remarks: Remarks
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the tallies, the account and the rows set aside, of all the pieces together."""
    tallies = audits[0].tallies
    if len(audits) > 1:
        tallies = summed(pd.concat([a.tallies for a in audits]), [*keys_in(tallies), *KEYS[1:]])
    account = pd.concat([audit.account for audit in audits]).groupby(level=0, sort=False).sum()
    kinds = sum(audit.counts for audit in audits)
    remarks.on_unsold(pd.concat([audit.unsold for audit in audits]), lots, rules)
    remarks.on_claims(account["claims"], kinds)
    remarks.on_costs(account, kinds, rules.open_from)
    dearest = pd.concat([audit.dearest for audit in audits]).nlargest(costing.DEAREST)
    cost = tallies["cost"].sum()
    if len(odd := costing.implausible(dearest, tallies["costed"].sum(), cost).sort_index()):
        remarks.on_dearest(odd.set_axis(rows.cells(odd.index.to_numpy(np.int64)).index), cost)
    # Claims and their credits must cancel to a plain 0.
    account = account.drop(TOTAL).round(8) + 0
    account = account[(account["claims"] > 0) | (account.index == USED)].rename_axis("outcome")
    if "cost" not in remarks.found.claims.roles:
        account = account.assign(cost=np.nan)
    aside = pd.concat([audit.aside for audit in audits]).sort_index().iloc[: rows.most_listed]
    if len(aside) == rows.most_listed:
        remarks.notes.append(
            tr("Only the first {n:,} rows that were set aside are listed.", n=len(aside))
        )
    cells = rows.cells(aside.index.to_numpy(np.int64))
    cells.columns = unique_names(["reason", *cells.columns])[1:]
    cells.insert(0, "reason", np.array(OUTCOMES).astype(object)[aside.to_numpy()])
    return tallies, account.astype({"claims": np.int64}), cells


def _provenance(formats: Formats, remarks: Remarks, rules: Rules) -> Provenance:
    found = remarks.found
    ours, theirs = found.claims.table, found.sales.table
    notes, cautions, source = list(ours.notes), list(ours.cautions), dict(ours.source)
    if not found.single:
        in_sales = tr("In the sales")
        notes += prefixed(in_sales, [note for note in theirs.notes if note not in notes])
        cautions += prefixed(in_sales, theirs.cautions)
        source |= {
            name: listed([source.get(name, tr("claims given in Python")), text])
            for name, text in theirs.source.items()
        }
    notes += [*described(found), *formats.notes, *remarks.notes]
    roles = {
        name: role for side in (found.sales, found.claims) for role, name in side.roles.items()
    }
    roles |= {name: "by" for side in (found.sales, found.claims) for name in side.keys.values()}
    settled: dict[str, object] = {**found.sales.roles, **found.claims.roles}
    settled["cutoff"] = str(dates.date_text(rules.cutoff))
    if addends := found.claims.addends:
        settled["cost"] = [settled["cost"], *addends]
        roles |= dict.fromkeys(addends, "cost")
    return Provenance(
        tuple(dict.fromkeys(notes)),
        most_serious_first(cautions, found.cautions, formats.cautions, remarks.cautions),
        source,
        roles=roles,
        options=dict(found.claims.options) | settled,
    )
