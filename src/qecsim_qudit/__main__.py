import sys

from qecsim_qudit.cli import main

sys.exit(main())
