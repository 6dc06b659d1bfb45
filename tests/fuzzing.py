"""What the fuzz tests share. FUZZ_EXAMPLES makes their short seeded run a long random campaign."""

import os
import signal
import sys
from contextlib import contextmanager

from hypothesis import settings

CAMPAIGN = "FUZZ_EXAMPLES" in os.environ
SECONDS, BYTES = 10, 4 * 2**30


def fuzzed(examples):
    return settings(
        settings.get_profile("seeded"),
        max_examples=int(os.environ.get("FUZZ_EXAMPLES", examples)),
        derandomize=not CAMPAIGN,
    )


class TooSlow(BaseException):
    """No ``Exception``, so that the code under test cannot take it for a fault of the input."""


def _stop(*_):
    raise TooSlow


@contextmanager
def capped():
    """Cap the processor time and the memory of one input, in a campaign on Linux."""
    if not CAMPAIGN or sys.platform != "linux":
        yield
        return
    import resource

    with open("/proc/self/statm") as sizes:
        mapped = int(sizes.read().split()[0]) * resource.getpagesize()
    soft, hard = resource.getrlimit(resource.RLIMIT_AS)
    if soft == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_AS, (mapped + BYTES, hard))
    handler = signal.signal(signal.SIGPROF, _stop)
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_AS, (soft, hard))
