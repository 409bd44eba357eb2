"""The command line, from a checkout: python run.py --help"""

import sys

from selfish_herd_mesa.cli import main

if __name__ == "__main__":
    sys.exit(main())
