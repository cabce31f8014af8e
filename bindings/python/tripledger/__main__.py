"""The `tripledger` command, which also runs as `python -m tripledger`."""

import signal
import sys

from tripledger import _native


def main() -> int:
    # The command runs no Python code, so it gets the signals back that Python has taken over.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
    return _native.run_command(["tripledger", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
