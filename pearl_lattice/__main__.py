import sys

from pearl_lattice.cli.main import command

sys.exit(command())
