"""Plain text in columns, for the commands that answer questions."""

from collections.abc import Sequence

from offerstream.market.amounts import dollars


def aligned(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """`sides` has `<` or `>` for each column."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def price(amount: float | None) -> str:
    return "none" if amount is None else dollars(amount)
