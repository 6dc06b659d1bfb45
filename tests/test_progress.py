"""The line that a long call shows, on a pretended terminal and with the delay shortened."""

import functools
import inspect
import io
import pickle
import subprocess
import sys
import threading

import pytest

import lifefit as lf
from lifefit import _progress
from lifefit._progress import Watched, is_shown, paused, tracked, watched, working


class Screen(io.StringIO):
    encoding = "utf-8"

    def __init__(self, terminal=True):
        super().__init__()
        self.terminal, self.changed = terminal, threading.Condition()

    def isatty(self):
        return self.terminal

    def write(self, text):
        with self.changed:
            super().write(text)
            self.changed.notify_all()

    @property
    def line(self):
        """What a person would see now."""
        overwrite = lambda old, new: new + old[len(new) :]  # noqa: E731
        return functools.reduce(overwrite, self.getvalue().split("\r")).strip()

    def wait_for(self, text):
        with self.changed:
            assert self.changed.wait_for(lambda: text in self.line, 60), self.getvalue()


@pytest.fixture
def attach(monkeypatch):
    """Return what puts a screen on stderr. pytest would undo that between set-up and the test."""
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr(_progress, "_CURRENT", _progress._Current())
    threads = set(threading.enumerate())

    def attached(screen=None, delay=0):
        screen = screen or Screen()
        monkeypatch.setattr(sys, "stderr", screen)
        if delay is not None:
            monkeypatch.setattr(_progress, "_DELAY", delay)
        monkeypatch.setattr(_progress, "_TICK", 0.001)
        return screen

    yield attached
    assert set(threading.enumerate()) <= threads
    assert _progress._CURRENT.line is None


@watched
def job(work, *, progress=None):
    return work()


def starts_a_thread(**options):
    before = set(threading.enumerate())

    def work():
        return [job(lambda: set(threading.enumerate()) - before) for _ in tracked("ab", "letters")]

    return any(job(work, **options))


def test_a_long_call_shows_its_name_and_seconds_and_wipes_them(attach, monkeypatch):
    screen = attach()
    monkeypatch.setattr(_progress, "monotonic", lambda: 100.0)

    def work():
        monkeypatch.setattr(_progress, "monotonic", lambda: 107.0)
        screen.wait_for("lifefit job: 7 s")
        return 5

    assert job(work) == 5
    assert screen.line == ""
    assert "\n" not in screen.getvalue()


def test_a_call_within_the_delay_writes_nothing(attach):
    screen = attach(delay=600)
    assert job(lambda: list(tracked([1, 2], "parts"))) == [1, 2]
    assert screen.getvalue() == ""


def test_only_the_outer_of_two_loops_has_a_bar(attach):
    screen = attach()

    def work():
        for block in tracked([[1, 2, 3], [4]], "groups", size=len):
            for _ in tracked(range(9), "draws"):
                screen.wait_for("0/4" if len(block) == 3 else "3/4")
        for _ in tracked("ab", "figures"):
            screen.wait_for("figures/s")

    job(work)
    assert "draws" not in screen.getvalue()
    assert screen.line == ""


def test_a_loop_outside_any_call_has_a_bar(attach):
    screen = attach()
    for _ in tracked("ab", "files"):
        screen.wait_for("files/s")
    assert screen.line == ""


@pytest.mark.parametrize("error", [KeyboardInterrupt, lf.DataError])
@pytest.mark.parametrize("show", [None, False])
def test_an_error_wipes_the_line_though_its_traceback_keeps_the_loop(attach, error, show):
    screen, loop = attach(), tracked("ab", "parts", show)

    def work():
        for _ in loop:
            screen.wait_for("lifefit job")
            raise error

    with pytest.raises(error):
        job(work)
    assert screen.line == ""
    loop.close()


def test_no_thread_starts_where_nobody_watches(attach, monkeypatch):
    screen = attach(Screen(terminal=False))
    assert not starts_a_thread()
    assert screen.getvalue() == ""
    assert starts_a_thread(progress=True)
    monkeypatch.setattr(sys, "stderr", None)
    assert not starts_a_thread()


def test_a_notebook_is_watched(attach):
    attach(type("OutStream", (Screen,), {"__module__": "ipykernel.iostream"})(terminal=False))
    assert starts_a_thread()


def test_the_option_and_the_variable_silence_everything(attach, monkeypatch):
    screen = attach()
    assert not starts_a_thread(progress=False)
    monkeypatch.setenv("TQDM_DISABLE", "1")
    assert not is_shown()
    assert not starts_a_thread()
    assert not starts_a_thread(progress=True)
    assert screen.getvalue() == ""
    monkeypatch.setenv("TQDM_DISABLE", "0")
    assert starts_a_thread()
    assert (is_shown(), job(is_shown), job(is_shown, progress=False)) == (True, True, False)


def test_a_loop_of_quick_calls_goes_without_threads_until_one_may_last(attach, monkeypatch):
    screen, clock = attach(), [100.0]
    monkeypatch.setattr(_progress, "monotonic", lambda: clock[0])

    @watched
    def has_thread(data=(), slow=False):
        for step in tracked(range(2 * slow), "draws"):
            clock[0] += 5
            if step:
                screen.wait_for("1/2")
        return _progress._CURRENT.line.drawer is not None

    assert [has_thread() for _ in range(12)] == [True] * 10 + [False] * 2
    assert has_thread(range(10**6))
    assert has_thread(data=range(10**6))
    assert has_thread(__file__)
    assert has_thread(lf.LifeData(range(1, 20_000)))
    assert starts_a_thread()
    assert not has_thread()
    assert has_thread(slow=True)
    assert [has_thread() for _ in range(11)] == [True] * 10 + [False]
    clock[0] += 1
    assert has_thread()


def test_workers_show_nothing(attach):
    attach()
    started = []
    worker = threading.Thread(target=lambda: started.append(starts_a_thread()))
    worker.start()
    worker.join()
    assert started == [False]


def test_the_line_gives_way_to_other_text(attach):
    screen = attach()
    with working("lifefit analyze"):
        screen.wait_for("lifefit analyze")
        with paused():
            assert screen.line == ""
        screen.wait_for("lifefit analyze")


def test_a_closed_terminal_does_not_stop_the_job(attach):
    screen = attach()
    assert job(lambda: (screen.wait_for("job"), screen.close(), 5)[-1]) == 5


def test_methods_summaries_and_lazy_attributes_are_watched(attach):
    screen = attach()

    class Slow(Watched):
        def plot(self):
            screen.wait_for("lifefit plot")

        @functools.cached_property
        def table(self):
            screen.wait_for("lifefit table")

        def __repr__(self):
            screen.wait_for("lifefit summary")
            return ""

    assert (Slow().plot(), Slow().table, repr(Slow())) == (None, None, "")


def test_a_watched_function_can_still_go_to_a_worker():
    assert pickle.loads(pickle.dumps(lf.read)) is lf.read


def test_tqdm_is_not_imported_until_a_bar_is_due():
    program = (
        "import sys; from lifefit import _progress; _progress._DELAY = 600;"
        "list(_progress.tracked('ab', 'letters', True)); assert 'tqdm' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def is_watched(function):
    return function is not None and (
        function.__code__ is job.__code__ or is_watched(getattr(function, "__wrapped__", None))
    )


def test_every_public_function_that_can_last_is_watched():
    formulas = {"new_axes", "littles_law", "in_sequence", "side_by_side"}
    formulas |= {"binomial_failures", "poisson_failures", "largest_rate"}
    packages = [lf, *(getattr(lf, name) for name in lf._SUBPACKAGES)]
    public = [getattr(package, name) for package in packages for name in package.__all__]
    functions = [value for value in public if inspect.isfunction(value)]
    assert {each.__name__ for each in functions if not is_watched(each)} <= formulas


def test_a_result_is_watched_but_for_its_arithmetic():
    assert all(map(is_watched, [lf.Fit.b_life, lf.Fit.plot, lf.Fit.report, lf.Report.save]))
    assert not any(map(is_watched, [lf.Fit.cdf, lf.Weibull.hazard]))
