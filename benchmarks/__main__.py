"""Run benchmarks, print their tables, and put each in its place in docs/benchmarks.md."""

import logging
import re
import sys
from importlib import import_module

from benchmarks.tables import DOCS

PAGE = DOCS / "benchmarks.md"


def main(names: list[str]) -> None:
    logging.disable(logging.WARNING)
    known = re.findall(r"<!-- (\w+) -->", PAGE.read_text("utf-8"))
    if unknown := set(names) - set(known):
        raise SystemExit(f"There is no benchmark {min(unknown)}. Choose from: {', '.join(known)}.")
    for name in names or known:
        result = import_module(f"benchmarks.{name}").run()
        print(f"## {name}\n\n{result}\n", flush=True)
        before, rest = PAGE.read_text("utf-8").split(f"<!-- {name} -->")
        after = rest[rest.index("<!-- / -->") :]
        PAGE.write_text(f"{before}<!-- {name} -->\n{result}\n{after}", "utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
