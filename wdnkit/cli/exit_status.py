"""What a command tells the program that started it."""

from enum import IntEnum


class ExitStatus(IntEnum):
    RAN = 0
    CHECK_FAILED = 1  # only with --strict
    BAD_INPUT = 2  # or a result that cannot be written
    NO_ANSWER = 3
    INTERRUPTED = 130  # what shells report for Ctrl-C: 128 plus the number of SIGINT
