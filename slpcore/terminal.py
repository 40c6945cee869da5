"""Printing text that a terminal can take, to a reader who may have gone."""

import errno
import os
import sys
from decimal import Decimal
from typing import TextIO


def say(text: str = "") -> None:
    """Print a line. If the reader has gone, as after `| head`, carry on: files may be due."""
    try:
        print(text, flush=True)
    except OSError as error:
        silence(sys.stdout)
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows says the second
            raise


def silence(stream: TextIO) -> None:
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def printable(text: str) -> str:
    """Text from a user's file, with nothing in it that a terminal would act on."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def many(count: int) -> str:
    """For a count that may be beyond any float, as that of a tree's scenarios."""
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.1e}".replace("+", "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
