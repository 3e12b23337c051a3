"""Export a vehicle as an FMU: the same as `fmuvehicle build`, and with no arguments it writes hmmwv.fmu."""

import sys

from fmuvehicle.cli import main

if __name__ == "__main__":
    main(["build", *sys.argv[1:]])
