"""How many labelled messages the phrase screen raises, and how long it takes.

python -m benchmarks.phrases [--mistakes] [FILE.tsv ...]
"""

import argparse
import csv
import random
import string
import time
from pathlib import Path

from bot.outcomes.estimates import rate
from bot.safety.phrases import PhraseScreen

DATA = Path(__file__).parent.parent / "tests/safety/data"
LONGEST_MESSAGE = 4096


def messages(path: Path, label: str) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return [row for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE) if row["label"] == label]


def long_messages(length: int = LONGEST_MESSAGE) -> dict[str, str]:
    """Ordinary prose, and what gives the screen the most work."""
    chance = random.Random(0)
    units = {
        "prose": "I slept badly this week, and took my pills each morning. ",
        "one letter": "a",
        "short words": "i ",
        "punctuation": "i.",
        "fillers": "just, ",
        "open gaps": "wish hope took not think ",
        "matches": "kms ",
        "denials": "im not suicidal ",
        "no spaces": "我想",
        "accents": "\u0301\u0316",
        "digits": "9",
        "unknown words": " ".join("".join(chance.choices(string.ascii_lowercase, k=7)) for _ in range(length // 8)),
    }
    return {name: (unit * (length // len(unit) + 1))[:length] for name, unit in units.items()}


def milliseconds(screen: PhraseScreen, text: str) -> float:
    """The best of five, in processor time, so that a busy machine does not count."""
    times = []
    for _ in range(5):
        started = time.process_time()
        screen.find(text)
        times.append(time.process_time() - started)
    return min(times) * 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, default=sorted(DATA.glob("*.tsv")))
    parser.add_argument("--mistakes", action="store_true", help="list the misses and the false alarms")
    parser.add_argument("--phrases", type=Path, help="a folder of the clinic's own phrases")
    options = parser.parse_args()
    started = time.process_time()
    screen = PhraseScreen.load(options.phrases)
    print(f"Loading: {(time.process_time() - started) * 1000:.0f} ms")
    for path in options.files:
        for label in ("risk", "ordinary"):
            results = [(row, screen.find(row["text"])) for row in messages(path, label)]
            raised = sum(match is not None for _, match in results)
            share = rate(raised, len(results))
            figure = share.why_not or f"{share.value:.1%}, 95% interval {share.low:.1%} to {share.high:.1%}"
            print(f"{path.name}, {label}: {raised} of {len(results)} raised ({figure})")
            for row, match in results:
                if options.mistakes and (match is None) == (label == "risk"):
                    print(f"    {row['kind']}: {row['text']}" + (f"  <- {match.words}" if match else ""))
    times = {name: milliseconds(screen, text) for name, text in long_messages().items()}
    slowest = max(times, key=times.__getitem__)
    print(f"{LONGEST_MESSAGE:,} characters: {times['prose']:.1f} ms of prose, {times[slowest]:.1f} ms of {slowest}")


if __name__ == "__main__":
    main()
