import sys

from slpcore.cli import main

sys.exit(main())
