"""Block diagrams and networks, against textbook answers, hand calculations and brute force."""

import itertools
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import lifefit as lf
from lifefit.systems import (
    Part,
    decision_diagram,
    from_paths,
    frontier,
    k_out_of_n,
    network,
    parallel,
    parts_count,
    required_redundancy,
    series,
    standby,
)
from tests.support import cautions_allowed, printed

BRIDGE = [("in", "a"), ("in", "b"), ("a", "out"), ("b", "out"), ("a", "b")]
THREE_PATHS = [{1, 3}, {1, 5, 4}, {2, 4}]
WEAR = lf.Weibull(2, 100)


def value(table):
    return table["estimate"].item()


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize(
    ("system", "answer"),
    [
        (series(0.98, copies=100), "0.132620"),
        (series([0.98] * 100), "0.132620"),
        (series(parallel(0.6, 0.7), parallel(0.8, 0.9)), "0.862400"),
        (series(parallel(series(0.2, 0.3), 0.4), parallel(0.5, 0.6)), "0.348800"),
        (
            series(parallel(series(0.1, 0.2), 0.3, series(0.4, 0.6, 0.7)), parallel(0.2, 0.3, 0.4)),
            "0.285021",
        ),
        (parallel(series(0.9, copies=3), copies=2), "0.926559"),
        (series(parallel(0.9, 0.9), copies=3), "0.970299"),
        (from_paths(THREE_PATHS, 0.9), "0.971190"),
        (from_paths([*THREE_PATHS, {2, 5, 3}], 0.9), "0.978480"),
        (network([(*ends, 0.9) for ends in BRIDGE]), "0.978480"),
        (network([(*ends, 0.9) for ends in BRIDGE], directed=True), "0.971190"),
        (from_paths([{1, 5}, {1, 4, 6}, {2, 4, 6}, {3, 7}], 0.7), "0.844858"),
        (k_out_of_n(2, 2 / 3, copies=4), "0.888889"),
        (k_out_of_n(1, 2 / 3, copies=2), "0.888889"),
    ],
    ids=itertools.count(),
)
def test_textbook_reliability(system, answer):
    assert value(system.reliability()) == printed(answer)


def test_textbook_tyres_parts_count_target_and_mttf():
    tyres = k_out_of_n(4, 1 - 1 / 2000, copies=6)
    assert value(tyres.unreliability()) == printed("2.49719e-9")
    board = parts_count({"count": [5, 3, 10, 2], "rate": [4e-5, 3e-5, 2e-4, 2e-4]})
    assert (board.rate, board.reliability(10)) == (close(0.00269), printed("0.973459"))
    assert value(series(board).reliability(10)) == printed("0.973459")
    assert parallel(Part("unit"), copies=4).required_reliability(0.99) == printed("0.683772")
    pair = parallel(lf.Exponential(0.01), lf.Exponential(0.003))
    assert value(pair.mttf()) == close(1 / 0.01 + 1 / 0.003 - 1 / 0.013)


def test_only_a_name_makes_two_appearances_one_part():
    line = series(Part("power", 0.9), 0.8)
    assert value(parallel(line, line).reliability()) == close(0.9 * 0.96)
    assert value(parallel(line, copies=2).reliability()) == close(1 - 0.28**2)
    assert parallel(line, copies=2).parts == ("power #1", "part 1", "power #2", "part 2")
    assert "counted once: 'power'" in repr(parallel(line, line))
    assert series(0.5, Part("part 1", 0.5)).parts == ("part 2", "part 1")


def against_brute_force(system, chance, works):
    names, total = sorted(chance), 0.0
    birnbaum, paths, cuts = dict.fromkeys(names, 0.0), set(), set()
    states = [
        frozenset(itertools.compress(names, bits))
        for bits in itertools.product([0, 1], repeat=len(names))
    ]
    good = {up for up in states if works(up)}
    for up in states:
        weight = math.prod(chance[n] if n in up else 1 - chance[n] for n in names)
        total += weight * (up in good)
        for name in names:
            birnbaum[name] += weight * (up | {name} in good and up - {name} not in good)
        down = frozenset(names) - up
        if up in good and all(up - {n} not in good for n in up):
            paths.add(up)
        if up not in good and all(up | {n} in good for n in down):
            cuts.add(down)
    assert value(system.reliability()) == close(total)
    assert value(system.unreliability()) == close(1 - total, 1e-8)
    table = system.importance()
    assert table["birnbaum"].to_dict() == pytest.approx(birnbaum, abs=1e-13)
    critical = {n: birnbaum[n] * (1 - chance[n]) / (1 - total) for n in names}
    assert table["criticality"].to_dict() == pytest.approx(critical, abs=1e-8)
    for listed, sets in ((system.minimal_paths, paths), (system.minimal_cuts, cuts)):
        assert set(map(frozenset, listed())) == sets
        assert set(map(frozenset, listed(2))) == {s for s in sets if len(s) <= 2}


@cautions_allowed
@pytest.mark.parametrize("seed", range(30))
def test_random_networks_against_every_state(seed, monkeypatch):
    random, directed = np.random.default_rng(seed), bool(seed % 2)
    if seed % 5 == 0:
        monkeypatch.setattr(decision_diagram, "_STEPS_FOR_MARGINS", 0)
    ends = [(0, 2), (2, 3), (3, 1)]
    ends += [tuple(random.choice(6, 2, replace=False).tolist()) for _ in range(8)]
    edges = [(*ends[at], f"e{random.integers(6)}") for at in random.permutation(len(ends))]
    nodes = sorted({n for pair in ends for n in pair} - {0, 1})
    failing = [*nodes[:2], seed % 4 // 2] if seed % 3 == 0 else []
    chance = {str(n): random.uniform(0.2, 0.9) for n in [*(e[2] for e in edges), *failing]}
    lives = {n: chance[str(n)] for n in failing}
    if failing:
        lives |= dict.fromkeys(nodes[2:], 1.0)
        chance |= {str(n): 1.0 for n in nodes[2:]}
    links = [(a, b, Part(name, chance[name])) for a, b, name in edges]
    system = network(links, lives or None, source=0, sink=1, directed=directed)

    def works(up):
        graph = nx.DiGraph() if directed else nx.Graph()
        graph.add_edges_from((a, b) for a, b, name in edges if name in up)
        graph.remove_nodes_from([n for n in lives if str(n) not in up])
        return 0 in graph and 1 in graph and nx.has_path(graph, 0, 1)

    against_brute_force(system, chance, works)


@cautions_allowed
@pytest.mark.parametrize("seed", range(20))
def test_random_nested_blocks_with_shared_parts_against_every_state(seed):
    random = np.random.default_rng(seed)
    chance, used = {f"p{n}": random.uniform(0.2, 0.9) for n in range(7)}, set()

    def block(depth):
        names, k = random.choice(list(chance), 3, replace=False).tolist(), random.integers(1, 4)
        if not depth:
            used.update(names)
            return k_out_of_n(k, {n: chance[n] for n in names}), lambda up: len(up & {*names}) >= k
        members, tests = zip(*(block(depth - 1) for _ in names), strict=True)
        return k_out_of_n(k, members), lambda up: sum(test(up) for test in tests) >= k

    system, works = block(2)
    against_brute_force(system, {name: chance[name] for name in used}, works)


def test_large_systems_are_exact():
    deep, expected = series(0.9), 0.9
    for n in range(1500):
        deep = series(deep, 0.9) if n % 2 else parallel(deep, 0.3)
        expected = 0.9 * expected if n % 2 else 1 - 0.7 * (1 - expected)
    assert value(deep.reliability()) == close(expected)
    assert value(k_out_of_n(90, 0.9, copies=100).reliability()) == close(
        stats.binom.sf(89, 100, 0.9)
    )
    edges = [
        ({"in": n, "out": n + 1}.get(a, f"{a}{n}"), {"out": n + 1}.get(b, f"{b}{n}"), 0.9)
        for a, b in BRIDGE
        for n in range(20)
    ]
    chain = network(edges, source=0, sink=20)
    assert value(chain.reliability()) == close(0.97848**20)
    assert (len(chain.minimal_cuts()), len(chain.minimal_cuts(2))) == (80, 40)
    with pytest.raises(lf.DataError, match="too many minimal paths"):
        chain.minimal_paths()
    bank = [("in", n, 0.1) for n in range(300)] + [(n, "out", 0.1) for n in range(300)]
    assert value(network(bank).unreliability()) == close(0.99**300)


def test_a_network_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(frontier, "_MOST_WORK", 50_000)
    dense = [(a, b, 0.5) for a, b in itertools.combinations(range(25), 2)]
    with pytest.raises(lf.DataError, match="too large"):
        network(dense, source=0, sink=1).reliability()


def test_tiny_numbers_keep_their_digits():
    assert value(parallel(0.999, copies=20).unreliability()) == close(1e-60)
    table = series(parallel(Part("a", 0.999), copies=10), 0.5).importance()
    assert table.loc["a #1", "birnbaum"] == close(0.5e-27)
    # 100 equal Weibulls in series are a Weibull with eta / 100 ** (1 / beta).
    chain, same = series(WEAR, copies=100), lf.Weibull(2, 10)
    ages = [1e-7, 5, 1000]
    assert list(chain.hazard(ages)["estimate"]) == close(list(same.hazard(ages)), 1e-9)
    assert chain.distribution.logsf(ages) == close(same.logsf(ages))
    assert list(chain.b_life([1e-8, 10])["estimate"]) == close(list(same.b_life([1e-8, 10])))
    assert value(chain.mttf()) == close(same.mean())


def test_hazard_of_a_pair_by_hand():
    r = math.exp(-0.5)
    assert value(parallel(lf.Exponential(0.01), copies=2).hazard(50)) == close(
        0.02 * (1 - r) / (2 - r)
    )
    # F is t / eta near 0, though each part's hazard is infinite there.
    assert value(parallel(lf.Weibull(0.5, 10), copies=2).hazard(0)) == close(0.1)


def test_a_plain_probability_holds_at_every_age():
    assert value(series(0.8, WEAR).mttf()) == close(0.8 * WEAR.mean())
    assert value(series(0.8, WEAR).b_life(10)) == 0
    assert value(parallel(0.8, WEAR).mttf()) == np.inf
    assert value(parallel(0.8, WEAR).b_life(50)) == np.inf
    assert series(WEAR).reliability(10)[["lower", "upper"]].isna().all(axis=None)


def test_required_reliability_of_chosen_parts():
    system = series(WEAR, parallel(Part("fan"), copies=2))
    needed = 1 - math.sqrt(1 - 0.95 / math.exp(-0.01))
    assert system.required_reliability(0.95, "fan", time=10) == close(needed)
    assert parallel({"a": 0.99, "b": 0.5}).required_reliability(0.9, "b") == 0
    with pytest.raises(lf.DataError, match="hold the system to"):
        system.required_reliability(0.999, "fan", time=10)


def test_required_redundancy():
    assert [required_redundancy(0.9, target) for target in (0.5, 0.99, 0.991)] == [1, 2, 3]
    n = required_redundancy(WEAR, 0.999, time=50, k=3)
    assert stats.binom.sf(2, n, WEAR.sf(50)) >= 0.999 > stats.binom.sf(2, n - 1, WEAR.sf(50))
    cold = required_redundancy(lf.Exponential(0.01), 0.95, time=120, cold=True)
    assert cold == stats.poisson.ppf(0.95, 1.2) + 1


def test_parts_count_with_factors_and_units():
    table = {"Part": ["R", "C"], "qty": [10, 2], "FIT": [1, 5], "quality": [1, 3]}
    board = parts_count(table, count="qty", rate="fit", per=1e9, factors="quality")
    assert board.rate == close(40e-9)
    assert board.table["share"].to_dict() == close({"C": 0.75, "R": 0.25})
    assert "12 parts" in repr(board)


def test_a_long_parts_count_prints_its_largest_rows():
    # The rates 801 to 1,000 add up to 180,100 of 500,500.
    board = parts_count(
        {"part": [f"P{n}" for n in range(1, 1001)], "rate": range(1, 1001)}, count=None
    )
    text = " ".join(repr(board).split())
    assert "The 200 largest of 1,000 rows are shown. They make up 36% of the failure rate." in text
    assert ("P801" in text, "P800" in text, len(board.table)) == (True, False, 1000)


def test_tables_give_parts_and_edges():
    edges = pd.DataFrame([(*ends, 0.9) for ends in BRIDGE])
    assert value(network(edges).reliability()) == close(0.97848)
    assert series(pd.Series({"a": 0.9, "b": 0.5})).minimal_cuts() == [("a",), ("b",)]
    links = [("in", "A"), ("in", "B"), ("A", "C"), ("B", "C"), ("C", "out")]
    assert value(network(links, 0.9, directed=True).reliability()) == close(0.99 * 0.9)


def test_a_part_that_no_path_needs_is_a_caution():
    system = from_paths([["a"], ["a", "b"]], 0.9)
    with pytest.warns(lf.LifefitWarning, match="'b'"):
        system.reliability()
    assert len(system.warnings) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: series(98), "For 98%, pass 0.98"),
        (lambda: series(np.nan), "finite"),
        (lambda: series("pump"), "not str"),
        (lambda: series(), "at least one part"),
        (lambda: series(0.9, copies=0), "copies"),
        (lambda: series(0.9, copies=10**9).parts, "can hold"),
        (lambda: Part(0.9), "name comes first"),
        (lambda: Part("a", series(0.9)), "cannot hold a system"),
        (lambda: k_out_of_n(3, 0.9, 0.9), "out of 2"),
        (lambda: parallel([Part("a", 0.9)] * 2).parts, "twice in one block"),
        (lambda: series({"a": 0.9}, parallel({"a": 0.8}, 0.5)).parts, "Two different parts"),
        (lambda: series(WEAR).reliability(), "give time="),
        (lambda: series(WEAR).reliability(-1), "negative"),
        (lambda: series(0.9).mttf(), "no life"),
        (lambda: series(WEAR).check_requirement(5), "No part is a fit"),
        (lambda: from_paths([["a"]]).reliability(), "'a' has no life"),
        (lambda: from_paths(["ab"], 0.9), "path 1 must be like"),
        (lambda: from_paths([["a", "b"]], {"a": 0.9}), "'b' is in the paths"),
        (lambda: from_paths([["a"]], {"a": 0.9, "b": 0.9}), "'b' is in parts"),
        (lambda: network([("in", "a", 0.9), ("b", "out", 0.9)]), "No path"),
        (lambda: network([("out", "in", 0.9)], directed=True), "direction"),
        (lambda: network([("s", "t", 0.9)]), "source="),
        (lambda: network(BRIDGE, 0.9), "directed=True"),
        (lambda: network([("in", "out", 0.9)], sink=["out"]), "sink="),
        (lambda: network(BRIDGE, 0.9, directed="False"), "directed must be True or False"),
        (lambda: required_redundancy(WEAR, 0.9, time=9, cold="no"), "cold must be True or False"),
        (lambda: parts_count({"count": [1], "rate": [1]}, part=pd.DataFrame()), "part="),
        (lambda: standby(0.9, 0.9).reliability(), "needs a life"),
        (lambda: standby(WEAR, WEAR, switch=2), "switch"),
        (lambda: series({"a": WEAR}, standby({"a": WEAR}, WEAR)).parts, "no one age"),
        (lambda: series(0.9).required_reliability(0.5, "x"), "no part 'x'"),
        (lambda: required_redundancy(0, 0.9), "sure to fail"),
        (lambda: required_redundancy(0.5, 0.9, confidence=0.9), "needs a fit"),
        (lambda: required_redundancy(WEAR, 0.99, time=99, cold=True, switch=0.5), "changeovers"),
        (lambda: parts_count({"count": [1, 2], "rate": [1, None]}), "row 2"),
        (lambda: parts_count({"qty": [1], "rate": [1]}), "count="),
    ],
)
def test_impossible_input(call, message):
    with pytest.raises(lf.DataError, match=message):
        call()


def test_the_table_of_a_system_without_lives_holds_its_reliability():
    known = series(0.9, 0.8).table["estimate"]
    assert known.to_dict() == close({"reliability": 0.72, "unreliability": 0.28})
    blank = series(Part("pump"), 0.8).table["estimate"]
    assert list(blank.index) == list(known.index)
    assert blank.isna().all()
