import sys

from rm_hw.cli import main

sys.exit(main())
