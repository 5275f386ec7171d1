"""python -m benchmarks [NAME ...] [--study NAME ...] [--seeds COUNT]"""

import argparse
import inspect
import os

from tuner.search.options import ONE_THREAD

os.environ.update(ONE_THREAD)

from benchmarks import flights, quality, scale, speed, tightness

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
    "samplers": quality.samplers,
    "units": quality.units,
    "written": quality.written,
    "tightness": tightness.tightness,
    "arrival": tightness.arrival,
    "flights": flights.flights,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(BENCHMARKS))
    parser.add_argument("--study", dest="studies", action="append", choices=quality.BEST_KNOWN)
    parser.add_argument("--seeds", type=int)
    given = {key: value for key, value in vars(parser.parse_args()).items() if value}
    names = given.pop("names", BENCHMARKS)
    if unknown := set(names) - BENCHMARKS.keys():
        parser.error(f"{', '.join(unknown)}: choose from {', '.join(BENCHMARKS)}")
    for name in names:
        run = BENCHMARKS[name]
        print(f"\n{name}: {run.__doc__}", flush=True)
        run(**{key: given[key] for key in given.keys() & inspect.signature(run).parameters.keys()})
