"""The HTML tables that some brokers export under the name .xls."""

from html.parser import HTMLParser

from lotwise._base.errors import InputError


class _Table(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.pieces: list[str] | None = None
        self.span = 1

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_endtag(tag)
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th") and self.rows:
            spans = dict(attrs)
            if spans.get("rowspan", "1") != "1":
                raise ValueError("cells are merged across rows")
            self.pieces, self.span = [], min(int(spans.get("colspan") or 1), 50)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table") and self.pieces is not None:
            self.rows[-1] += ["".join(self.pieces)] + [""] * (self.span - 1)
            self.pieces = None

    def handle_data(self, data: str) -> None:
        if self.pieces is not None:
            self.pieces.append(data)


def table_rows(text: str, path: str) -> list[list[str]]:
    table = _Table()
    try:
        table.feed(text)
        table.close()
    except (ValueError, AssertionError) as error:
        raise InputError(
            f"{path}: the HTML table cannot be read ({error}). Save it as .xlsx or CSV."
        ) from None
    if not table.rows:
        raise InputError(
            f"{path}: this XML has no table that can be read. Save it as .xlsx or CSV."
        )
    table.handle_endtag("table")
    return table.rows
