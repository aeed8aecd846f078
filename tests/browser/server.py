"""`bpmm-explorer` with one change: a fit with HELD_SEED waits to be cancelled, so that no test races it."""

import gc
import sys

gc.set_threshold(100_000)  # as in the tests' own processes, and before the imports, which gain most

import bpmm_core  # noqa: E402

HELD_SEED = 99
STOPPED = "The held fit stopped."


def holding(fit):
    def held_fit(cohort, *, progress, cancel, **settings):
        if settings.get("seed") != HELD_SEED:
            return fit(cohort, progress=progress, cancel=cancel, **settings)

        def wait(stage, fraction):
            progress("Held", 0.5)
            cancel.wait()

        try:
            return fit(cohort, progress=wait, cancel=cancel, **settings)
        except bpmm_core.Cancelled:
            print(STOPPED, flush=True)
            raise

    return held_fit


if __name__ == "__main__":
    from bpmm_views.cli import main

    bpmm_core.fit = holding(bpmm_core.fit)
    sys.exit(main())
