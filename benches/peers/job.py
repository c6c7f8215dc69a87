"""What every peer script is given, and how it answers."""

import json
import sys


def serve(networks):
    """Runs `networks[NAME](threads)` for the command line `NAME THREADS`, and prints the result.

    A network returns `simulate_seconds`, and the measures that are compared.
    """
    name, threads = sys.argv[1:]
    result = networks[name](int(threads))
    print("\n" + json.dumps({key: float(value) for key, value in result.items()}))
