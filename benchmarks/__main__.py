"""python -m benchmarks [NAME ...]"""

import os
import sys

from tuner.search.options import ONE_THREAD

os.environ.update(ONE_THREAD)

from benchmarks import flights, quality, scale, speed

BENCHMARKS = {
    "certify": speed.certify,
    "tune": speed.tune,
    "report": speed.report,
    "workers": scale.workers,
    "trials": scale.trials,
    "graphs": scale.graphs,
    "states": scale.states,
    "settling": quality.settling,
    "search": quality.search,
    "flights": flights.flights,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - BENCHMARKS.keys():
        sys.exit(f"{', '.join(unknown)}: choose from {', '.join(BENCHMARKS)}")
    for name in sys.argv[1:] or BENCHMARKS:
        print(f"\n{name}: {BENCHMARKS[name].__doc__}", flush=True)
        BENCHMARKS[name]()
