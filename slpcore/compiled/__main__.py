"""`python -m slpcore.compiled` compiles every kernel now, so that no solve has to wait."""

import importlib
import sys
from pathlib import Path

from slpcore.compiled import compilers
from slpcore.monitor import Monitor


def main() -> str | None:
    """What went wrong, if anything did."""
    package, monitor, shown = Path(__file__).parents[1], Monitor(), set()
    for path in sorted(package.rglob("*.py")):
        text = path.read_text(encoding="utf-8")
        if "\n@kernel\n" in text or "\ncompiled.require_trial(" in text:
            importlib.import_module(
                ".".join(path.relative_to(package.parent).with_suffix("").parts)
            )

    def show() -> None:
        if monitor.compiled and monitor.compiled not in shown and sys.stderr.isatty():
            shown.add(monitor.compiled)
            print("{} of {} parts are done".format(*monitor.compiled), file=sys.stderr)

    try:
        if earlier := compilers.details():
            earlier.unlink(missing_ok=True)
        compilers.prepare(monitor, show)
    except compilers.CompileError as error:
        details = compilers.details()
        return f"slpcore: {error}" + (f"\nThe details are in {details}" if details else "")
    except KeyboardInterrupt:
        compilers.cancel()
        return "slpcore: interrupted"
    return None


if __name__ == "__main__" and (complaint := main()):
    sys.exit(complaint)
