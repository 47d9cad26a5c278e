"""The `qidsbot` command."""


def main() -> None:
    # Imported late because each worker process runs the command's script again, and needs none of this.
    from bot.cli.main import main as run

    run()


if __name__ == "__main__":
    main()
