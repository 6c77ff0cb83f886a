"""How a command ends."""

from enum import IntEnum


class Exit(IntEnum):
    OK = 0
    JOB_FAILED = 1
    MISTAKE = 2  # as argparse has it
    NOT_FEASIBLE = 3
    NO_SERVICE = 4
    UNFINISHED = 5
    INTERRUPTED = 130
    PIPE_CLOSED = 141  # as a shell reports SIGPIPE


class CommandError(Exception):
    """Ends the command with a message and no traceback."""

    def __init__(self, message: str, code: Exit = Exit.NO_SERVICE) -> None:
        super().__init__(message)
        self.code = code
