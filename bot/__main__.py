"""The `qidsbot` command."""

import atexit
import gc


def main() -> None:
    # Loading makes no garbage, and an exit frees everything: collecting during either only makes a command slower.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # Imported late because each worker process runs the command's script again, and needs none of this.
    from bot.cli.main import main as run

    run()


if __name__ == "__main__":
    main()
