"""The report as a reader sees it."""

import html
import re

from fairsurge._cli import main


def report(folder):
    """The words of each section."""
    assert main(["report", str(folder)]) == 0
    page = (folder / "report.html").read_text(encoding="utf-8")
    page = re.sub(r"<script.*?</script>", "", page, flags=re.DOTALL)
    sections = re.findall(r'<section id="(.*?)">(.*?)</section>', page, flags=re.DOTALL)
    return {
        name: " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())
        for name, body in sections
    }
