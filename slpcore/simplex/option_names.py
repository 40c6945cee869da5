"""Which options the installed HiGHS has."""

from highspy import _core as highs


def is_option(name: str) -> bool:
    probe = highs._Highs()
    probe.setOptionValue("output_flag", False)
    return bool(probe.getOptionType(name)[0] == highs.HighsStatus.kOk)


def usual_options() -> list[str]:
    """Not all of them: highspy has no full list."""
    return [name for name in dir(highs.HighsOptions) if not name.startswith("_")]
