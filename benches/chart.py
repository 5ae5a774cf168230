#!/usr/bin/env python3
"""Draws size against speed as SVG, from the tables that `cargo bench` prints.

usage: chart.py INPUT[=TITLE[=SIZE]]... < tables > chart.svg

Each INPUT is a name in the tables' first column, and gets one row of panels. SIZE is the percent that the
specialist codecs reach on it, and is drawn as a line.
"""

import html
import math
import sys
from typing import NamedTuple

PEERS: list[str] = ["huff0", "zstd -1"]
# Of these, only the first that the tables have is drawn.
KERNELS: list[str] = ["huff avx512", "huff avx2", "huff neon"]
COLOURS: dict[str, str] = dict.fromkeys(PEERS, "#d55e00") | dict.fromkeys([*KERNELS, "huff --best"], "#0072b2")

PANEL_WIDTH, PANEL_HEIGHT = 450, 270
PLOT_LEFT, PLOT_TOP, PLOT_WIDTH, PLOT_HEIGHT = 60, 38, 360, 185


class Row(NamedTuple):
    coder: str
    size: float
    gb_per_second: tuple[float, float]


def read_rows(lines: list[str], name: str) -> list[Row]:
    tables = ([cell.strip() for cell in line.strip("|\n").split("|")] for line in lines)
    rows: dict[str, Row] = {}
    for cells in tables:
        if len(cells) == 9 and cells[0] == name and cells[1] in COLOURS:
            rows.setdefault(
                cells[1], Row(cells[1], float(cells[2]), (float(cells[3]) / 1e3, float(cells[6]) / 1e3))
            )
    if not rows:
        sys.exit(f"the tables have no input named {name!r}")
    slower = [kernel for kernel in KERNELS if kernel in rows][1:]
    return [row for row in rows.values() if row.coder not in slower]


def text(x: float, y: float, words: str, attributes: str = 'text-anchor="middle" fill="#52606d"') -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{html.escape(words)}</text>'


def panel(title: str, rows: list[Row], direction: int, specialists: float | None) -> list[str]:
    fastest: int = math.ceil(1.1 * max(row.gb_per_second[direction] for row in rows))
    low: int = 10 * math.floor(min(row.size for row in rows) / 10 - 0.6)
    high: int = 10 * math.ceil(max(row.size for row in rows) / 10 + 0.2)

    def x(speed: float) -> float:
        return PLOT_LEFT + PLOT_WIDTH * speed / fastest

    def y(size: float) -> float:
        return PLOT_TOP + PLOT_HEIGHT * (high - size) / (high - low)

    shapes: list[str] = [text(PLOT_LEFT, 24, title, 'font-weight="bold" font-size="14"')]
    for size in range(low, high + 1, 10):
        shapes.append(f'<path d="M{PLOT_LEFT} {y(size):.0f}h{PLOT_WIDTH}" stroke="#e4e7eb"/>')
        shapes.append(text(PLOT_LEFT - 22, y(size) + 4, f"{size} %"))
    shapes += [text(x(speed), y(low) + 16, str(speed)) for speed in range(fastest + 1)]
    shapes.append(text(x(fastest / 2), y(low) + 33, "size against GB/s on one thread; lower right is better"))
    if specialists is not None:
        line = f"M{PLOT_LEFT} {y(specialists):.0f}h{PLOT_WIDTH}"
        shapes.append(f'<path d="{line}" stroke="#009e73" stroke-dasharray="4"/>')
        words = "specialists, told the layout"
        shapes.append(text(x(0), y(specialists) - 5, words, 'fill="#009e73"'))

    for row in rows:
        across, down, colour = x(row.gb_per_second[direction]), y(row.size), COLOURS[row.coder]
        shapes.append(f'<circle cx="{across:.0f}" cy="{down:.0f}" r="5" fill="{colour}"/>')
        # Dots may nearly coincide, so the peers' labels go above and huff's below.
        down += -10 if row.coder in PEERS else 18
        shapes.append(text(max(across, PLOT_LEFT + 33), down, row.coder, f'text-anchor="middle" fill="{colour}"'))
    return shapes


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    lines: list[str] = sys.stdin.readlines()
    size: str = f'width="{2 * PANEL_WIDTH}" height="{(len(sys.argv) - 1) * PANEL_HEIGHT}"'
    print(f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">')
    print(f'<title>Size against speed</title>\n<rect {size} fill="white"/>')
    for place, argument in enumerate(sys.argv[1:]):
        name, title, percent, *_ = [*argument.split("="), "", ""]
        rows, specialists = read_rows(lines, name), float(percent) if percent else None
        for direction, verb in enumerate(["compress", "decompress"]):
            print(f'<g transform="translate({direction * PANEL_WIDTH} {place * PANEL_HEIGHT})">')
            print(*panel(f"{title or name}: {verb}", rows, direction, specialists), "</g>", sep="\n")
    print("</svg>")


if __name__ == "__main__":
    main()
