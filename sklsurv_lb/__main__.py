"""Lets ``python -m sklsurv_lb`` stand for the command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
