"""The `pdrlm` command."""

import signal
import sys

from . import _native


def main() -> int:
    """Run the command with the arguments of this process, and return its exit status."""
    # Python's own handler would only be heard once the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["pdrlm", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
