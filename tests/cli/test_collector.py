"""The command keeps the cycle collector off its imports, and otherwise leaves it at work."""

import gc
import subprocess
import sys

from slpcore.cli import main

_WHOLE_PROCESS = """
import gc
from slpcore.cli import main

main()
import numpy

print(gc.isenabled(), any(each is vars(numpy) for each in gc.get_objects()))
"""


def test_the_command_does_not_search_its_imports_for_garbage():
    command = [sys.executable, "-c", _WHOLE_PROCESS, "--version"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert said.splitlines()[-1] == "True False"


def test_a_calling_program_keeps_its_collector_as_it_was():
    before = gc.isenabled(), gc.get_freeze_count()
    assert main(["--version"]) == 0
    assert (gc.isenabled(), gc.get_freeze_count()) == before
