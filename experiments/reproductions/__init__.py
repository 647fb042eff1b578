"""The papers' results, computed again.

Each paper is a module with `reproduce(report: Report, quick: bool) -> None`.
"""

PAPERS = ("deletoille", "thevenin", "visentin", "rossi", "hendrix", "zipkin")
