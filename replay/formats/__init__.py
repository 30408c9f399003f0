"""Records as data frames, CSV and Parquet. Only these modules import Polars."""
