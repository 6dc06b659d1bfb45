"""What a column's name says that it holds, and in which unit."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache

TEMPERATURE_WORDS = {"celsius": "c", "centigrade": "c", "kelvin": "k", "kelvins": "k"}
TEMPERATURE_WORDS |= {"fahrenheit": "f"}
# A lone letter is a unit only in brackets, or after a degree or a word for temperature.
_UNIT_LETTER = re.compile(
    r"[(\[] ?([ckf]) ?[)\]]"
    r"|(?:°|(?<![a-z])(?:deg(?:rees?)?|temp(?:erature)?))[\W_]*(?:in[\W_]+)?([ckf])(?![a-z\d])"
    r"|(?:temp.*|(?<![a-z])t[acjs]?)[\W_]+([ckf])$"
)
_TEMPERATURE = re.compile(r"^(?!.*(delta|range|rise|swing)).*\btemp(erat\w*)?\b")


def _set(text: str) -> frozenset[str]:
    return frozenset(word.replace("_", " ") for word in text.split())


_UNITS = {
    "s": "s sec secs seconds",
    "min": "min mins minutes",
    "h": "h hr hrs hour hours stunden heures horas betriebsstunden",
    "days": "d day days tage jours dias",
    "weeks": "wk wks week weeks wochen",
    "months": "mo mos month months monate mois meses",
    "years": "y yr yrs year years jahre",
    "cycles": "cycle cycles cyc zyklen ciclos lastwechsel",
    "kilocycles": "kilocycles kcycles",
    "km": "km kms kilometers kilometres kilometer",
    "miles": "mi mile miles",
    "revolutions": "rev revs revolutions",
    "operations": "operations actuations",
    "landings": "landings",
}
UNIT_OF = {spelling: unit for unit, spellings in _UNITS.items() for spelling in spellings.split()}
# Alone, these name a date, a setting or anything at all.
_VAGUE_UNITS = _set("s d y mo mi min sec day week wk month year yr cycle rev")
_TIME_WORDS = _set(
    "time times t age ages life lives lifetime lifetimes ttf duration mileage odometer distance "
    "usage runtime zeit lebensdauer laufzeit temps duree tiempo tempo"
)
_NOT_A_LIFE = _set(
    "repair down downtime warranty cost rate per stamp timestamp dwell ramp limit date lead "
    "labor labour zone planned target between cutoff"
)
_EXPOSURE = _set("exposure drive device fleet population cumulative")
_FILLERS = _set("is has was of the at flag indicator code unit test final")

_NAMES = {
    "lower": "lower lower_bound lower_time time_lower lower_limit left time_left left_time from "
    "last_inspected last_inspection last_inspection_time last_good last_ok last_seen_working "
    "interval_start start_interval tl t_lower",
    "upper": "upper upper_bound upper_time time_upper upper_limit right time_right right_time to "
    "interval_end end_interval first_failed found_failed tr t_upper",
    "start": "start start_time time_start begin begin_time start_age tstart",
    "end": "end end_time time_end stop stop_time end_age finish tstop",
    "entry": "entry entry_age entry_time age_entry time_entry left_truncation truncation",
    "count": "count counts cnt qty quantity freq frequency number_in_state n units number num "
    "number_units no_units n_units num_units pcs pieces anzahl menge stuck quantite cantidad "
    "qty_shipped quantity_shipped units_shipped number_shipped shipped_qty ship_qty shipments "
    "ship_quantity shipped_quantity quantity_in_service units_sold sales volume_shipped returns "
    "qty_returned quantity_returned units_returned",
    "maybe count": "weight weights wt w amount multiplicity sample_size on size",
    "status": "status",
    "state": "state outcome result f_s s_f f_c f_or_s state_f_or_s state_f_s fs event_type "
    "failed_suspended failure_suspension failed_or_suspended failure_or_suspension pass_fail "
    "failed_censored zustand etat estado statut",
    "censor": "censor cens c censoring censor_status censoring_status censor_type censoring_type",
    "failed": "failed fail failure event observed event_observed dead death died broken "
    "ausgefallen ausfall",
    "survived": "censored right_censored suspended suspension susp survived survivor running "
    "still_running alive passed runout run_out unfailed not_failed zensiert",
    "failures": "failures fails events number_failures n_failures num_failures no_failures "
    "number_failed failure_count qty_failed units_failed",
    "suspensions": "suspensions survivors removals withdrawn withdrawals "
    "runouts number_suspensions n_suspensions number_censored "
    "number_suspended suspension_time suspension_times censored_time censored_times "
    "censoring_time censoring_times censor_time time_to_suspension suspended_time",
    "cutoff": "cutoff cut_off cutoff_date cut_off_date as as_date data_date extract_date "
    "observation_end analysis_date snapshot_date",
    "system": "system system_id system_no machine machine_id vehicle vehicle_id vin asset "
    "asset_id engine engine_id equipment equipment_id aircraft tail_number serial serial_number "
    "serial_no serial_num sn s_n seriennummer",
    "id": "id no nr sample sample_id sample_no specimen specimen_id item index row",
    "group": "group design lot batch part part_number part_no pn model supplier vendor subset "
    "subset_id variant site line plant product material version revision rev treatment arm "
    "temp temp_c temp_k temp_f temperature voltage voltage_kv stress load humidity rh",
    "mode": "mode failure_mode cause failure_cause",
}
_MEASURES = ("time", "exposure", "count", "lower", "upper", "entry", "failures", "suspensions")
STATUS_ROLES = ("status", "state", "censor", "failed", "survived")
# These could count the units, or number them.
VAGUE_COUNTS = _set("n number num units")
_ROLE_OF = {name: role for role, names in _NAMES.items() for name in _set(names)}
# The option that names the column of each role.
_OPTION_OF = {role: role for role in ("time", "count", "entry", "lower", "upper", "failures")}
_OPTION_OF |= {role: role for role in ("suspensions", "shipped", "returned", "cutoff")}
_OPTION_OF |= dict.fromkeys(STATUS_ROLES, "status")
_OPTION_OF |= {"exposure": "time", "start": "lower", "end": "upper"}
_SHIPPED = _set(
    "ship shipped shipment shipping install installed installation sale sold delivery delivered "
    "commissioned commissioning purchase purchased build built manufactured production service "
    "start started lieferdatum"
)
_RETURNED = _set(
    "return returned failure failed fail claim rma removal removed repair end ended ausfalldatum"
)
_SURVIVING = _set("running survival survived suspended suspension alive pass working")
_DATE_WORDS = _set("date dt on month week quarter period day in")
_ASIDE = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


@dataclass(frozen=True)
class Header:
    """A column's role, if its name has one, its unit, and what its brackets hold.

    ``text`` is the name's words in plain lower case, and ``option`` the keyword for its role.
    """

    role: str | None
    unit: str | None
    aside: str
    words: tuple[str, ...]
    text: str
    option: str | None


def plain(text: object) -> str:
    """Lower the case, and drop accents and invisible characters."""
    letters = unicodedata.normalize("NFKD", str(text))
    return "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf")).casefold()


def folded(name: object) -> str:
    """Spell a name plainly and without outer spaces, so that its variants compare equal."""
    return plain(name).strip()


def header(name: Hashable) -> Header:
    return _header(str(name)[:200])


@lru_cache(maxsize=4096)
def _header(name: str) -> Header:
    name = re.sub(r" #\d+$", "", name)
    name = {"n\u00b0": "no", "n\u00ba": "no", "#": "amount"}.get(name.strip().lower(), name)
    aside = " ".join(_ASIDE.findall(name)).strip()
    bare = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", _ASIDE.sub(" ", name))
    words = tuple(re.findall(r"[^\W_]+", plain(bare)))
    if any(re.fullmatch(r"x?1(0+|e\d+)|k|thousands?|millions?", word) for word in words):
        unit = " ".join(word for word in words if word not in _TIME_WORDS)
    else:
        unit = next((word for word in reversed(words) if word in UNIT_OF), "")
    role, text = _role(words, plain(aside)), " ".join(words)
    return Header(role, aside or unit or None, aside, words, text, _OPTION_OF.get(role or ""))


def _role(words: tuple[str, ...], aside: str) -> str | None:
    core = [word for word in words if word not in _FILLERS]
    if not core:
        return "id" if "unit" in words else None
    unitless = [word for word in core if word not in UNIT_OF]
    if role := _ROLE_OF.get(" ".join(core)):
        measured = role in ("count", "maybe count") and re.search(r"hz|g\b|lb|rpm", aside)
        if role == "count" and words[0] in ("unit", "test") and core[0] in ("number", "num"):
            return "id"
        return None if measured else role
    role = _ROLE_OF.get(" ".join(unitless))
    if role in ("lower", "upper", "start", "end", "entry") and unitless not in (["to"], ["from"]):
        return role
    if role in ("survived", "suspensions"):
        return "suspensions"
    rest = set(core) - _DATE_WORDS
    if rest and rest <= _SHIPPED:
        return "shipped"
    if rest and rest <= _RETURNED:
        return "returned"
    doubtful = {"censor", "censored", "censoring", "cens"} & set(core)
    if "status" in core:
        return "censor" if doubtful or _SURVIVING & set(core) else "status"
    if doubtful and not _is_time(core, aside):
        return "censor"
    if "failures" in core and not _is_time([w for w in core if w != "cumulative"], aside):
        return "failures"
    if words[0] in ("number", "no", "num") and words[1:2] == ("of",) and not _is_time(core, aside):
        return "count"
    if "exposure" in core and not _TIME_WORDS & set(core):
        return "exposure"
    if _is_time(core, aside):
        pooled = (_EXPOSURE | {"unit", "total"}) & set(words)
        return "exposure" if pooled else "time"
    return "count" if {"qty", "quantity"} & set(core) else None


def _is_time(words: list[str], aside: str) -> bool:
    if _NOT_A_LIFE & set(words) or (words[:1] == ["t"] and aside and aside not in UNIT_OF):
        return False
    sure_unit = any(word in UNIT_OF and word not in _VAGUE_UNITS for word in words)
    timed = _TIME_WORDS & set(words) - ({"t"} if set(words) - {"t"} - set(UNIT_OF) else set())
    return bool(timed) or sure_unit or aside in UNIT_OF


def is_measure(name: Hashable) -> bool:
    """Tell whether a name is that of a column of ages or counts."""
    return header(name).role in _MEASURES


def standard_unit(unit: str) -> str:
    """Spell a unit in one way, so that ``hrs`` and ``Hours`` compare equal."""
    return UNIT_OF.get(plain(unit).strip(" ."), plain(unit))


def names_a_temperature(name: Hashable) -> bool:
    """Tell whether a column holds temperatures, with or without their unit."""
    return bool(temperature_unit(name) or _TEMPERATURE.search(header(name).text))


def temperature_unit(name: Hashable) -> str | None:
    """Return "c", "k" or "f", or None where the name does not settle it."""
    text = unicodedata.normalize("NFKC", str(name).replace("º", "°")).casefold().strip()
    if re.search(r"\d ?/|inv|delta|δ", text):
        # A reciprocal or a difference names a unit, and is no temperature.
        return None
    found = {letter for match in _UNIT_LETTER.findall(text) for letter in match if letter}
    found |= {unit for word, unit in TEMPERATURE_WORDS.items() if word in text}
    return found.pop() if len(found) == 1 else None
