"""The `molcodec` command, which is also `python -m codegen`."""

import sys


def main() -> None:
    try:
        from codegen import cli  # in here, so that an early Ctrl-C is quiet too

        cli.run()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
