"""A replayed day as one self-contained page."""

from html import escape

from dispatcher.model.day import Day
from dispatcher.views import figures

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Report of the day</title>
<style>
  body {{ font: 15px/1.4 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }}
  table {{ border-collapse: collapse }}
  th, td {{ text-align: left; vertical-align: top; padding: .25rem 1.5rem .25rem 0 }}
  tr {{ border-bottom: 1px solid #ddd }}
</style>
{sections}
</html>
"""


def report_html(day: Day) -> str:
    plan = day.driven
    sheets = (
        figures.day_figures(day),
        figures.shortfalls(plan),
        figures.vehicles(plan),
        figures.left_out(plan),
    )
    return _PAGE.format(sections="\n".join(_section(sheet) for sheet in sheets if sheet.rows))


def _section(sheet: figures.Sheet) -> str:
    rows = [_row("th", sheet.header)] if sheet.header else []
    rows += [_row("td", row) for row in sheet.rows]
    return "\n".join((f"<h2>{escape(sheet.title)}</h2>", "<table>", *rows, "</table>"))


def _row(tag: str, cells: tuple[str, ...]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
