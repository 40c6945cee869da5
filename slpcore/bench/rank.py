"""`python -m slpcore.bench.rank FOLDER solve ...`: one MPI rank, which notes its peak memory."""

import resource
import sys
from pathlib import Path

from slpcore.cli import main

if __name__ == "__main__":
    folder = Path(sys.argv.pop(1))
    status = main()
    from slpcore.runtime.mpi.link import launched_as  # after `main`, which sets up BLAS's threads

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    (folder / f"{launched_as()[0]}.peak").write_text(str(peak))
    sys.exit(status)
