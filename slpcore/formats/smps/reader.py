"""From the three files to one LP."""

from functools import partial

import numpy as np

from slpcore.errors import InputError
from slpcore.files import StrPath
from slpcore.formats.compression import open_input
from slpcore.formats.mps.lines import free_or_fixed
from slpcore.formats.mps.reader import MpsFile
from slpcore.formats.reading import Reading, and_more
from slpcore.formats.smps.core import Core
from slpcore.formats.smps.equivalent import write_out
from slpcore.formats.smps.independent import Independent
from slpcore.formats.smps.listed import Listed
from slpcore.formats.smps.stoch_file import StochFile
from slpcore.formats.smps.time_file import is_time_file
from slpcore.formats.text import whole_text
from slpcore.model.lp import LinearProgram
from slpcore.model.scenarios import Sample


def read_smps(
    file: MpsFile, time: StrPath, stoch: StrPath, reading: Reading, size_limit: float
) -> LinearProgram:
    with open_input(time, size_limit) as source:
        if not is_time_file(text := whole_text(source)):
            raise InputError("scenarios need an SMPS time file, which starts with TIME or PERIODS")
        core = Core(file, text)
    with open_input(stoch, size_limit) as source:
        data = free_or_fixed(source, partial(StochFile, core))
        tree = (Listed if data.lists_scenarios else Independent)(core, data)
        layers = tree.layers(reading.sample, np.random.Generator(np.random.PCG64(reading.seed)))
        sample = Sample(reading.sample, reading.seed, tree.scenarios) if reading.sample else None
        lp = write_out(core, layers, sample)
    for path, is_ended in ((time, core.time.is_ended), (stoch, data.is_ended)):
        if not is_ended:
            reading.notes.append(f"{path} ends without ENDATA, so check that it is whole.")
    if tree.remarks:
        use = "The sample is drawn in proportion to them" if sample else "They are used as written"
        reading.notes.append(f"{stoch}: {tree.remarks[0]}{and_more(len(tree.remarks))}. {use}.")
    return lp
