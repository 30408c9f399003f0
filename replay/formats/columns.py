"""Columns worked out from a record's type, so that they never depend on the rows."""

from collections.abc import Callable, Sequence
from functools import cache
from io import BytesIO
from typing import Any, NamedTuple, get_args

import msgspec
import polars as pl
from msgspec import Struct, inspect
from msgspec.structs import asdict

from offerstream.events import ByTemperature, SoakOffer
from offerstream.events.fields import TEMPERATURES, Product
from offerstream.events.offer import Soak, all_values, soak_at


class _Shape(NamedTuple):
    dtype: pl.DataType
    # Makes a value fit `dtype`, where its JSON would not.
    fit: Callable[[Any], object] | None = None


_SCALARS: dict[type[inspect.Type], pl.DataType] = {
    inspect.StrType: pl.String(),
    inspect.LiteralType: pl.String(),
    inspect.BoolType: pl.Boolean(),
    inspect.IntType: pl.Int64(),
    inspect.FloatType: pl.Float64(),
    inspect.DateType: pl.Date(),
    inspect.DateTimeType: pl.Datetime("us", "UTC"),
}
# As in JSON Lines: a fraction of a second is shown only where there is one.
TIME_FORMAT = "%Y-%m-%dT%H:%M:%S%.fZ"
_PRODUCTS = dict.fromkeys(get_args(Product), pl.Float64())
# A user's names cannot be columns, so a map with such keys becomes a list.
_MAPS = {
    "reserve_prices": _Shape(pl.Struct(_PRODUCTS)),
    "zone_reserve_prices": _Shape(
        pl.List(pl.Struct({"zone": pl.String(), **_PRODUCTS})),
        lambda zones: [{"zone": zone, **prices} for zone, prices in zones.items()],
    ),
    "shadow_prices": _Shape(
        pl.List(pl.Struct({"constraint": pl.String(), "price": pl.Float64()})),
        lambda prices: [{"constraint": name, "price": price} for name, price in prices.items()],
    ),
}
_BY_TEMPERATURE = _Shape(
    pl.Struct(dict.fromkeys(TEMPERATURES, pl.Float64())),
    lambda value: ByTemperature(*all_values(value)),
)
_encoder = msgspec.json.Encoder()


def encoded(record: type[Struct], rows: Sequence[Struct]) -> bytes:
    """Rows reach Polars as JSON Lines, so that no Python object is made for each cell."""
    fit = _shape_of(record).fit
    return _encoder.encode_lines(map(fit, rows) if fit else rows)


def frame_of_lines(record: type[Struct], lines: bytes = b"") -> pl.DataFrame:
    """What `encoded` gave, with one column for each of the record's fields. Times are in UTC."""
    dtype = _shape_of(record).dtype
    assert isinstance(dtype, pl.Struct), "a record is a struct"
    schema = dtype.to_schema()
    if not lines:
        return pl.DataFrame(schema=schema)
    # Times are read as text: the JSON reader would spend ten times as long on them as on the rest.
    times = [name for name, kind in schema.items() if kind == pl.Datetime]
    days = [name for name, kind in schema.items() if kind == pl.Date]
    as_text = {**schema, **dict.fromkeys(times + days, pl.String())}
    frame = pl.read_ndjson(BytesIO(lines), schema=as_text).with_columns(
        pl.col(times).str.to_datetime(TIME_FORMAT, time_unit="us", time_zone="UTC"),
        pl.col(days).str.to_date("%Y-%m-%d"),
    )
    return frame.rechunk()


def flattened(frame: pl.DataFrame) -> pl.DataFrame:
    """Each part of a struct as a column of its own: `marginal_resource`, `marginal_price`."""
    while structs := [name for name, dtype in frame.schema.items() if dtype == pl.Struct]:
        frame = frame.unnest(structs, separator="_")
    return frame


@cache
def _shape_of(record: type[Struct]) -> _Shape:
    return _shape(inspect.type_info(record))


def _shape(kind: inspect.Type) -> _Shape:
    match kind:
        case inspect.UnionType(types):
            options = [each for each in types if not isinstance(each, inspect.NoneType)]
            if any(getattr(each, "cls", None) is ByTemperature for each in options):
                return _BY_TEMPERATURE
            (only,) = options
            return _shape(only)
        case inspect.StructType() if kind.cls is SoakOffer:
            return _Shape(
                pl.Struct(dict.fromkeys(TEMPERATURES, _shape_of(Soak).dtype)),
                lambda soak: {each: soak_at(soak, each) for each in TEMPERATURES},
            )
        case inspect.StructType():
            return _struct({f.name: _MAPS.get(f.name) or _shape(f.type) for f in kind.fields})
        case inspect.VarTupleType(item_type=item) | inspect.TupleType(item_types=(item, *_)):
            dtype, fit = _shape(item)
            return _Shape(pl.List(dtype), (lambda items: list(map(fit, items))) if fit else None)
    return _Shape(_SCALARS[type(kind)])


def _struct(fields: dict[str, _Shape]) -> _Shape:
    fits = [(name, shape.fit) for name, shape in fields.items() if shape.fit]

    def fit_each(value: Struct) -> dict[str, object]:
        parts = asdict(value)
        for name, fit in fits:
            if parts[name] is not None:
                parts[name] = fit(parts[name])
        return parts

    dtype = pl.Struct({name: shape.dtype for name, shape in fields.items()})
    return _Shape(dtype, fit_each if fits else None)
