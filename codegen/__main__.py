"""`python -m codegen` is the `molcodec` command."""

from codegen.cli import main

if __name__ == "__main__":
    main()
