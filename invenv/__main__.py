"""`python -m invenv` is the `invenv` command."""

import sys
from importlib import import_module

if __name__ == "__main__":
    sys.exit(import_module("invenv.experiments.cli").main())
