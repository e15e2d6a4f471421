"""How an instance shows itself."""

from base64 import b64encode
from html import escape

from ._answers import Description


def as_html(description: Description, picture: str | None) -> str:
    cells = "".join(f"<tr><th>{name}</th><td>{escape(value)}</td></tr>" for name, value in _facts(description))
    # As an image, the picture can neither run scripts nor restyle the notebook.
    address = picture and f"data:image/svg+xml;base64,{b64encode(picture.encode()).decode()}"
    image = f'<img alt="The solution" style="max-width: min(100%, 40em)" src="{address}">' if address else ""
    return (
        '<div style="display: flex; flex-wrap: wrap; gap: 1em; align-items: flex-start">'
        f"{image}<table><caption>{escape(description.name)}</caption>{cells}</table></div>"
    )


def _facts(description: Description) -> list[tuple[str, str]]:
    figures = {
        "Points": description.points,
        "Ranges": description.ranges,
        "Links": description.links,
        "Chosen": description.size,
        "Cost": description.cost,
        "No solution costs less than": description.lower_bound,
        "Served weight": description.served_weight,
        "No solution serves more than": description.upper_bound,
        "Total weight": description.total_weight,
        "Uncovered": description.uncovered,
        "Revision": description.revision,
    }
    settings = ", ".join(f"{name}={value}" for name, value in description.settings.items())
    return [*((name, f"{value:,.12g}") for name, value in figures.items() if value is not None), ("Settings", settings)]
