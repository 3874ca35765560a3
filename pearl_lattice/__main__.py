import sys

from pearl_lattice.cli.main import main

sys.exit(main())
