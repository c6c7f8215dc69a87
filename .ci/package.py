"""Checks that the package holds every file that src/ compiles: cargo package --list | package.py"""

import os
import re
import sys
from pathlib import Path

INCLUDE = re.compile(r'\binclude(?:_str|_bytes|_dir)?!\(\s*(?:"([^"]+)")?')

os.chdir(Path(__file__).resolve().parent.parent)
needed = set()
for source in Path("src").rglob("*.rs"):
    needed.add(source)
    for written in INCLUDE.findall(source.read_text(encoding="utf-8")):
        if not written:
            sys.exit(f"{source} includes a path that is not a plain string")
        path = Path(os.path.relpath(source.parent / written.replace("$CARGO_MANIFEST_DIR", os.getcwd())))
        needed.update(filter(Path.is_file, path.rglob("*")) if path.is_dir() else [path])

missing = needed - {Path(line) for line in sys.stdin.read().splitlines()}
if missing:
    sys.exit("The package lacks:\n" + "\n".join(sorted(map(str, missing))))
