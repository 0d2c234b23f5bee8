"""A bar chart as SVG."""

from xml.sax.saxutils import escape

_LABELS, _BARS, _ROW = 215, 400, 30


def bars(title, values, ours):
    """`ours` names the bars that stand out."""
    width, height, scale = (
        _LABELS + _BARS + 55,
        _ROW * len(values) + 55,
        _BARS / max(values.values()),
    )
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        'role="img" font-family="sans-serif" font-size="14" fill="#1b1b1b">',
        f"<title>{escape(title)}</title>",
        f'<rect width="{width}" height="{height}" fill="#fff"/>',
        f'<text x="10" y="24" font-weight="bold">{escape(title)}</text>',
    ]
    for row, (name, value) in enumerate(sorted(values.items(), key=lambda pair: pair[1])):
        top, length = 44 + row * _ROW, round(value * scale)
        colour = "#004b76" if name in ours else "#a9b3ba"
        parts += [
            f'<text x="{_LABELS - 10}" y="{top + 16}" text-anchor="end">{escape(name)}</text>',
            f'<rect x="{_LABELS}" y="{top}" width="{length}" height="22" fill="{colour}"/>',
            f'<text x="{_LABELS + length + 6}" y="{top + 16}">{value:.0f}</text>',
        ]
    return "\n".join([*parts, "</svg>", ""])
