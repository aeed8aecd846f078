"""The process that `explore` starts. It serves until its input brings a byte or ends."""

import os
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from .cli import access_for, serve
from .launch import COPY, READY
from .server.options import parse


def main() -> int:
    copy = Path(sys.argv[1]) / COPY
    options = parse([str(copy), *sys.argv[2:], "--no-browser"])
    try:
        return serve(
            options,
            lambda: replace(access_for(options), workspace=None),
            announce=lambda link: print(f"{READY}{link}", flush=True),
            until=lambda: os.read(sys.stdin.fileno(), 1),
        )
    finally:
        # A notebook's kernel that was killed cannot delete the copy of the result.
        with suppress(OSError):
            copy.unlink()
            copy.parent.rmdir()


if __name__ == "__main__":
    sys.exit(main())
