"""The `molcodec` command, which is also `python -m molcodec`."""

import sys
from pathlib import Path

import molcodec


def main() -> None:
    try:
        molcodec._packages()  # type: ignore[attr-defined]
    except ImportError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
    from codegen.__main__ import main as run

    run()


if __name__ == "__main__":
    # `python -m` looks in the working folder first, where a user's files would hide packages.
    if not sys.flags.safe_path and Path(sys.path[0]) != Path(__file__).parent.parent:
        del sys.path[0]
    main()
