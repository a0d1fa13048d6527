"""Command-line options that several benchmarks share."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterable


class UsageError(Exception):
    """The options ask for something that the benchmark does not have."""


def positive(text: str) -> int:
    """Parse a count such as ``200`` or ``1e5``."""
    try:
        value = float(text)
    except ValueError:
        value = 0.0
    if value < 1 or not value.is_integer():
        raise ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(value)


def add_solvers(parser: ArgumentParser, names: Iterable[str], default: str = "all") -> None:
    parser.add_argument(
        "--solvers",
        nargs="+",
        metavar="NAME",
        help=f"what to run (default: {default}); the report also shows all others that have"
        f" stored results. Choices: {', '.join(names)}",
    )


def add_seeds(parser: ArgumentParser, default: int, quick: int = 1) -> None:
    parser.add_argument(
        "--seeds",
        type=positive,
        metavar="N",
        help=f"use seeds 0 to N - 1 (default: {default}, or {quick} with --quick)",
    )
    parser.set_defaults(default_seeds=default, quick_seeds=quick)


def seeds(args: Namespace) -> range:
    return range(args.seeds or (args.quick_seeds if args.quick else args.default_seeds))


def add_budget(parser: ArgumentParser, default: int, quick: int) -> None:
    parser.add_argument(
        "--budget",
        type=positive,
        metavar="N",
        help=f"evaluations per run (default: {default:,}, or {quick:,} with --quick)",
    )
    parser.set_defaults(default_budget=default, quick_budget=quick)


def budget(args: Namespace) -> int:
    return args.budget or (args.quick_budget if args.quick else args.default_budget)


def choose(
    option: str, chosen: list[str] | None, known: Iterable[str], default: Iterable[str] = ()
) -> list[str]:
    """Return the names given to ``option``; if there are none, ``default`` or else all."""
    known = list(known)
    if unknown := [name for name in chosen or [] if name not in known]:
        raise UsageError(f"{option}: unknown {', '.join(unknown)}; choose from {', '.join(known)}")
    return list(dict.fromkeys(chosen or default or known))
