"""`python -m slpcore.compiled` compiles every kernel now, so that no solve has to wait."""

import importlib
from pathlib import Path

from slpcore.compiled import prepare

if __name__ == "__main__":
    package = Path(__file__).parents[1]
    for path in sorted(package.rglob("*.py")):
        if "\n@kernel\n" in path.read_text(encoding="utf-8"):
            importlib.import_module(
                ".".join(path.relative_to(package.parent).with_suffix("").parts)
            )
    prepare()
