"""An mdBook preprocessor that turns $...$ and $$...$$ into MathML, which needs no network."""

import json
import re
import sys

from latex2mathml.converter import convert

CODE_OR_MATH = re.compile(r"(```.*?```|`[^`\n]*`)|\$\$(.+?)\$\$|\$([^$\s][^$\n]*?)\$", re.DOTALL)


def render(match):
    code, block, inline = match.groups()
    if code:
        return code
    mathml = convert(block or inline, display="block" if block else "inline")
    # Markdown would take these for its own marks.
    return re.sub(r"[*_|\[\]\\]", lambda mark: f"&#{ord(mark.group())};", mathml)


def render_all(items):
    for item in items:
        if isinstance(item, dict) and (chapter := item.get("Chapter")):
            chapter["content"] = CODE_OR_MATH.sub(render, chapter["content"])
            render_all(chapter["sub_items"])


if __name__ == "__main__" and sys.argv[1:2] != ["supports"]:
    _, book = json.load(sys.stdin)
    render_all(book["items"])
    json.dump(book, sys.stdout)
