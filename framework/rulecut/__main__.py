"""`python -m rulecut` is the `rulecut` command."""

import sys

from rulecut._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
