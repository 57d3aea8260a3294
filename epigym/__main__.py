"""`python -m epigym` is the `epigym` command."""

from epigym.cli.app import main

if __name__ == "__main__":
    raise SystemExit(main())
