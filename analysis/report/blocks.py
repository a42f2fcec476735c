"""What a page is made of. Every string here is plain text, which the page escapes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

Tone = Literal["plain", "lead", "aside", "good", "warning", "bad"]


@dataclass(frozen=True)
class Text:
    """A paragraph. The tones good, warning and bad set it in a coloured box."""

    text: str
    tone: Tone = "plain"
    title: str = ""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    unit: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Tiles:
    """A row of headline figures."""

    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Badge:
    """A table cell that stands out."""

    text: str
    tone: Tone


@dataclass(frozen=True)
class Grid:
    """A table. Columns of numbers are set flush right, and a click on a head sorts by it."""

    heads: Sequence[str]
    rows: Sequence[Sequence[str | Badge]]
    title: str = ""


@dataclass(frozen=True)
class Chart:
    """Plotly traces and layout as plain data. Pass users' text through `plotting.literal`."""

    title: str
    traces: Sequence[dict[str, Any]]
    layout: dict[str, Any]
    height_px: int = 300
    narrow: bool = False
    """It may share its row with the narrow charts beside it."""
    timeline: str = ""
    """Charts that name the same timeline zoom together."""


@dataclass(frozen=True)
class Zoom:
    """Buttons that move a timeline."""

    timeline: str


@dataclass(frozen=True)
class Fold:
    """Text and tables that stay closed until asked for."""

    title: str
    blocks: Sequence[Text | Bullets | Grid]


Block = Text | Bullets | Tiles | Grid | Chart | Zoom | Fold


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[Section]
    details: Sequence[tuple[str, Sequence[Section]]] = ()
    """Named sets of sections that follow the others. The reader picks one to see."""
