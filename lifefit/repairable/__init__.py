"""Systems that are repaired: their histories, trends, availability and replacement."""

from lifefit.repairable.cumulative import mcf, rocof
from lifefit.repairable.event_tables import read
from lifefit.repairable.history import History
from lifefit.repairable.poisson import fit
from lifefit.repairable.process import PowerLaw
from lifefit.repairable.repairs import in_sequence, mttr, side_by_side
from lifefit.repairable.replacement import mean_time_between_replacements, replacement_age
from lifefit.repairable.running import running_rocof
from lifefit.repairable.trends import trend
from lifefit.repairable.uptime import availability, read_log

__all__ = [
    "History",
    "PowerLaw",
    "availability",
    "fit",
    "in_sequence",
    "mcf",
    "mean_time_between_replacements",
    "mttr",
    "read",
    "read_log",
    "replacement_age",
    "rocof",
    "running_rocof",
    "side_by_side",
    "trend",
]
