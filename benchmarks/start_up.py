"""What the quick commands cost to start, against importing the two libraries that any command needs."""

import os
import resource
import statistics
import subprocess
import sys

ROUNDS = 21
FLOOR = ("-c", "import typer, pydantic_settings")
COMMANDS = ("--help", "--version", "convert 12")


def measure() -> tuple[float, dict[str, float]]:
    """Median milliseconds of the floor, and of each command. They take turns, so that other load falls on all alike."""
    calls = [FLOOR, *(("-m", "bot", *command.split()) for command in COMMANDS)]
    rounds = [[_processor_milliseconds(call) for call in calls] for _ in range(ROUNDS)]
    floor, *commands = map(statistics.median, zip(*rounds, strict=True))
    return floor, dict(zip(COMMANDS, commands, strict=True))


def _processor_milliseconds(arguments: tuple[str, ...]) -> float:
    # An installed package has its bytecode.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *arguments], env=environment, stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return 1000 * (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
