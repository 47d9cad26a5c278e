"""The long simulation: python -m tests.simulation --help"""

import argparse
import contextlib
import functools
import gc
import itertools
import multiprocessing
import sys
import time

from tests.simulation.histories import Failure, simulate, sqlite_databases
from tests.support.machine import pin_environment


def work(options, steps, histories, failed, worker):
    gc.freeze()
    gc.set_threshold(20_000)
    with sqlite_databases() as fresh, contextlib.suppress(KeyboardInterrupt):
        for seed in itertools.count(options.seed + worker, options.processes):
            if steps.value >= options.steps or failed.value >= options.failures:
                return
            try:
                taken = simulate(fresh, seed, shrinking=not options.no_shrinking)
            except Failure as failure:
                print(f"\n{failure}\n", flush=True)
                with failed.get_lock():
                    failed.value += 1
                continue
            with steps.get_lock():
                steps.value, histories.value = steps.value + taken, histories.value + 1
                if steps.value // 5000 > (steps.value - taken) // 5000:
                    print(f"{steps.value:,} steps", flush=True)


def main():
    parser = argparse.ArgumentParser(description="Plays random histories, and checks the safety rules at each step.")
    parser.add_argument("--steps", type=int, default=100_000, help="stop once this many have passed")
    parser.add_argument("--seed", type=int, default=0, help="of the first history; the next ones count up")
    parser.add_argument("--processes", type=int, default=2)
    parser.add_argument("--failures", type=int, default=1, help="stop after this many")
    parser.add_argument("--no-shrinking", action="store_true")
    options, started = parser.parse_args(), time.monotonic()
    pin_environment()
    context = multiprocessing.get_context("fork")
    steps, histories, failed = counts = [context.Value("i") for _ in range(3)]
    job = functools.partial(work, options, *counts)
    workers = [context.Process(target=job, args=[number]) for number in range(options.processes)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    print(
        f"{steps.value:,} steps passed, in {histories.value} histories from seed {options.seed}, "
        f"in {time.monotonic() - started:.0f} s. Histories that failed: {failed.value}."
    )
    sys.exit(bool(failed.value or any(worker.exitcode for worker in workers)))


if __name__ == "__main__":
    main()
