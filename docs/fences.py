"""A MkDocs hook that turns the marks on code blocks into captions.

GitHub ignores whatever follows a block's language, but MkDocs would not see such a block as code.
"""

import re


def on_page_markdown(markdown: str, **_: object) -> str:
    markdown = re.sub(r"^(```\w+) file=(\S+)$", r'\1 title="\2"', markdown, flags=re.M)
    markdown = re.sub(r"^(```\w+) output$", r'\1 title="Part of what it prints"', markdown, flags=re.M)
    return re.sub(r"^(```\w+) no-test$", r"\1", markdown, flags=re.M)
