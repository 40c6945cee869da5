"""What the commands that take a model share."""

import argparse

import slpcore


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")


def load_model(args: argparse.Namespace) -> "slpcore.LinearProgram":
    return slpcore.read(args.model)
