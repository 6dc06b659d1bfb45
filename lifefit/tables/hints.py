"""Words that hint at what a column or a cell means.

A hint alone never settles a reading. Patterns match lower case with no accents.
"""

from __future__ import annotations

import re

from lifefit.tables.headers import header, plain


def _any_of(whole: str, stems: str = "", anywhere: str = "") -> re.Pattern[str]:
    """Match whole words, the beginnings of words, or text in a script that has no spaces."""
    parts = [
        template.format("|".join(plain(word).replace("_", " ") for word in words.split()))
        for template, words in ((r"\b({})\b", whole), (r"\b({})", stems), ("({})", anywhere))
        if words
    ]
    return re.compile("|".join(parts))


def pairs(text: str) -> list[set[str]]:
    return [set(pair.split("/")) for pair in text.split()]


def named(name: object, *patterns: re.Pattern[str]) -> bool:
    """Tell whether a name, in lower case with spaces between its words, has any of the patterns."""
    return any(pattern.search(header(name).text) for pattern in patterns)


# The names of columns.
OUTCOME = _any_of(
    "stat stato estado etat situacao durum delta esito disposition removal (end|exit)_reason",
    "cens zens statu zustand ergebnis result outcome desfecho runout run_out durchl suspen event "
    "evenement ereignis dead death died obito churn статус состояние исход результат цензур",
    "状态 狀態 状態 结果 結果 删失 截尾 打切 打ち切 상태",
)
FAILURE = _any_of(
    "mode modo mechanism rma",
    "fail falha falla fallo ausf panne defaill guast fract bruch ruptur caus ursache reason motivo "
    "finding befund damage schaden defect defeit defekt fault fehler repair repar replace claim "
    "return symptom crack отказ причина",
    "失效 故障 原因 고장",
)
CAUSE = _any_of(
    "mode modo mechanism type tipo location site position origin part component",
    "caus ursache ausfallart причина",
    "模式 原因",
)
REMARK = _any_of(
    "note notes nota notas obs memo", "comment coment remark remarq bemerk notiz observa descri"
)
COUNT = _any_of(
    "n nb nbr nbre num number no_of nr_of cnt qty qtd qtde qte anz pcs cases units items parts "
    "copies pruflinge specimens samples f_i ni obs wt weight weights "
    "group_size lot_size sample_size",
    "count(?!r|y|er) quant cantidad freq haufig anzahl effectif nombre_d aantal antal stuck "
    "occurr ocorr multiplic replicates количество число",
    "数量 數量 个数 個数 台数 件数 频数 度数",
)
CURVE = _any_of(
    "r f s rel cdf sf prob p pct total left",
    "reliab unreliab surviv probab percent fraction cum acum kumul remaining at_risk "
    "confiab fiabil zuverl",
    "可靠 累计 累積",
)
LIFE = _any_of(
    "t tt tte os pfs dfs rfs fu dur nf day week month year cycle exit stop end vida vie",
    r"surv follow tenure lifespan longev enduran sobreviv durat duracao duracion dauer standzeit "
    r"time\d t\d \w+time\b lenfol ciclo zykl наработка время",
    "时间 時間 寿命",
)
START = _any_of(
    "t0 time0 enter in_age age_in from since debut inicio",
    r"entr[yae] eintritt start begin initial trunc install fitted previous prev_ last_",
)
TRUNCATION = _any_of(r"(observ|watch|seen|follow)\w*_(up_)?(until|to)", "trunc trunk tronc")
GROUP = _any_of(
    "group design lot batch part model supplier vendor variant site line plant product material "
    "version revision treatment trt rx arm rig bench chamber station slot position location region "
    "country customer operator shift manufacturer brand make maker component lubricant coating "
    "alloy grade colour color sex gender environment climate application configuration firmware "
    "zone area side process factory cohort variante lieferant hersteller werkstoff charge gruppe "
    "channel technician tester inspector engineer owner prufer planta grupo groupe lote "
    "modelo fornecedor proveedor fournisseur",
    anywhere="型号 批次 材料 供应商 部件",
)
SYSTEM = re.compile(r"^(anlagen?|maschinen?|fahrzeug|gerate?) ?(nr|nummer|id)?$")
FAILED_COUNT = _any_of("ng dead died", "reject fail defect ausfall falha falla cracked")
REMOVAL = _any_of("", "remov ausbau depose retiro")
FIRST = _any_of("1st", "first erst premi prime")
# What holds the units that are tested together, and how many they are.
RIG = _any_of(
    "group subgroup set rig bench stand station machine tester fixture gruppe satz prufstand grupo"
)
SIZE = _any_of(
    "size n units specimens samples parts pieces bearings positions per on_test tested pruflinge",
    "count(?!r|y|er) quant anzahl gruppengr",
)
CENSORING = _any_of("", "cens zens цензур", "删失 截尾 打切 打ち切")
CALENDAR = _any_of("day week month year cycle t end stop")
# Matched against the whole name, with its brackets: "Cycles (log10)", "lnT", "logcycles".
LOGARITHM = re.compile(r"(?<![a-z])(log|ln|lg)(arithm\w*|e|nf?|t|cycles|hours|time|life)?(?![a-z])")
NUMBERING = re.compile(r" (no|nr|nbr|num|number)$|code\d*\b")
# Quantities that are neither an age nor a number of units.
MEASURE = _any_of(
    r"kg lb lbs mm cm um kv ma kw n_mm kn mpa ksi psi bar hz rpm deg pct usd eur id (?<=_)[acgmvw] "
    "ln log log10 rank order zip phone",
    "cost custo price preis temp(?!o|s) volt current stress strain load force pressure speed humid "
    "torque hardness thick diam length width height depth mass dose size "
    "score ratio rate down repair",
)
# Sheets of readings: what is set for a unit, what it is one of, and what is read from it.
CONDITION = _any_of(
    "rh rpm load last", "humid feuchte volt stress strain pressure speed frequen dose current"
)
POPULATION = _any_of(
    "lot batch group design supplier vendor material variant type model product treatment coating "
    "alloy grade chamber oven rig sheet charge gruppe lote"
)
REPLICATE = _any_of("rep trial reading measurement messung", "replic repeat repetit wiederhol")
DEGRADING = _any_of(
    "wear drift loss change increase decrease gloss lumens?",
    "strength breakdown degrad retention retained capacit resistance elongation adhesion peel "
    "festigkeit verschleiss",
)
# The load of a fatigue test, and what only such a load is called.
CYCLIC = _any_of(
    "sa s_a smax s_max sigma_?(a|max) [σε]_?(a|max)? (stress|strain|load)_range delta_(s|sigma)",
    r"\w*amplitud alternating oberspannung schwingbreite pseudo_stress",
)
STRESS = _any_of("mpa ksi sigma n/mm2", "stress strain dehnung contrainte")
# The first and the second of two columns that end an interval.
INTERVAL_ENDS = pairs("l/u l/r lo/hi low/high lb/ub xl/xr ll/ul lt/rt von/bis")

# Cells.
NEGATION = re.compile(
    plain(
        r"^(?!not? (output|start|power|signal|display|boot|flow|respon|charg|spark|work|run|func))"
        r"(no(?![. ]*\d)|not|non|none|nil|nothing|never|without|kein\w*|nicht|ohne|sem|sin|nao|"
        r"nenhum\w*|ningun\w*|aucun\w*|sans|pas de|nessun\w*|geen|yok|brak|нет|без|не)\b|^[未无無]"
    )
)
SURVIVING = _any_of(
    "still running run_?outs? ok okay good fine dnf nff ntf alive healthy intact i[._]?o "
    "in_service in_use in_operation in_betrieb en_service en_marche em_operacao end_of_test "
    "end_of_study study_end retired sold installed convenience (?<!un)scheduled planned "
    "taken_o(ff|ut) pulled loaned as_new within_(limits?|spec) o[._]+b "
    "test_end(ed)? did_not lost_to time_?out ongoing bueno bom",
    "surviv suspen cens[ou] unfail unbroke undamage remove withdraw stopped terminat abort "
    "upgrad preventi discontinu durchl lauft abgebroch uberleb operando funcionando "
    "работает исправ",
    "删失 截尾 正常 完好 运行 存活 打切 打ち切 稼働 정상",
)
# The end of a repairable system's observation.
ENDED = _any_of(
    "end_of_(test|obs|study|data|record|service)\\w* (test|observation|study)_end(ed)? "
    "scrapped decommissioned out_of_service stillgelegt verschrottet ausgemustert stichtag "
    "(beobachtungs|versuchs|test|pruf|betriebs)ende"
)
# A name that speaks of failing or surviving, as "failed part" does.
OF_THE_END = (FAILURE, OUTCOME, SURVIVING)
FAILING = _any_of(
    "", "fail crack broke break fractur ruptur leak seiz spall burn worn short bruch ausf falh"
)
DAMAGE = re.compile(rf"{FAILING.pattern}|pitt|scuff|corro|fatigue|wear|fress|riss|bruch|fissur")
