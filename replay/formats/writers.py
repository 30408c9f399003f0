"""A table as CSV, for spreadsheets, or as Parquet, with its types and nesting."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from tempfile import TemporaryFile
from typing import IO

import polars as pl
from msgspec import Struct
from polars.io.plugins import register_io_source

from offerstream.replay.formats.batches import Batches
from offerstream.replay.formats.columns import TIME_FORMAT, flattened, frame_of_lines

# The writer holds one row group, and also the metadata of all of them. This balances the two.
_BATCHES_PER_ROW_GROUP = 16
# What begins a formula, also in its full-width form. Many locales start a new cell at `;`.
_FORMULA = r"""(^|[;\t\r\n])([\s"]*[=+\-@\x{FF1D}\x{FF0B}\x{FF0D}\x{FF20}])"""


@contextmanager
def csv_writer(file: IO[bytes], record: type[Struct]) -> Iterator[Batches]:
    def write(frame: pl.DataFrame, header: bool = False) -> None:
        text = BytesIO()  # Python writes the file, so that a full disk is a plain OSError.
        _cells(frame).write_csv(text, include_header=header, datetime_format=TIME_FORMAT)
        file.write(text.getbuffer())

    write(frame_of_lines(record), header=True)
    batches = Batches(record, write)
    yield batches
    batches.finish()


@contextmanager
def parquet_writer(file: IO[bytes], record: type[Struct]) -> Iterator[Batches]:
    """Polars cannot append to a file, so batches wait on disk and are then streamed into one."""
    with TemporaryFile() as waiting:
        sizes: list[int] = []
        heights: list[int] = []

        def keep(frame: pl.DataFrame) -> None:
            packed = BytesIO()
            frame.write_ipc_stream(packed, compression="lz4")
            sizes.append(waiting.write(packed.getbuffer()))
            heights.append(frame.height)

        def kept(*_: object) -> Iterator[pl.DataFrame]:
            # One batch at a time: a scan of files would read far ahead of the writer.
            waiting.seek(0)
            return (pl.read_ipc_stream(BytesIO(waiting.read(size))) for size in sizes)

        batches = Batches(record, keep)
        yield batches
        batches.finish()
        table = register_io_source(kept, schema=frame_of_lines(record).schema)
        try:
            table.sink_parquet(file, row_group_size=_BATCHES_PER_ROW_GROUP * max(heights[0], 1))
        except pl.exceptions.ComputeError as error:  # How Polars reports a full disk.
            cause = str(error).rpartition("IO error: ")[2]
            raise OSError(f"a Parquet table could not be written: {cause}") from None


def _cells(frame: pl.DataFrame) -> pl.DataFrame:
    """A plain value in each cell, lists as JSON, and no text that could pass for a formula."""
    frame, columns = flattened(frame), []
    for name, dtype in frame.schema.items():
        if name == "reasons":
            codes = pl.col(name).list.eval(pl.element().struct.field("code")).list.join(" ")
            columns.append(pl.when(codes != "").then(codes).alias("reason_codes"))
        columns.append(_json(name) if dtype == pl.List else pl.col(name))
    text = pl.col(pl.String)
    return frame.select(columns).with_columns(text.str.replace_all(_FORMULA, "${1}'${2}"))


def _json(name: str) -> pl.Expr:
    # Only a struct can be encoded, so the list goes into one and is cut out again.
    wrapped = pl.struct(v=name).struct.json_encode()
    bare = wrapped.str.strip_prefix('{"v":').str.strip_suffix("}")
    return pl.when(pl.col(name).is_not_null()).then(bare).alias(name)
