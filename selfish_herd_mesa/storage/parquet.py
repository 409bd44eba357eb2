"""Parquet files whose schema metadata names their format."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from .atomic_io import write_atomically
from .formats import parse_versioned_json

PARQUET_METADATA_KEY = b"selfish_herd"
"""The key of the schema metadata under which the format metadata is stored, as JSON."""


def write_parquet(
    path: Path,
    schema: pa.Schema,
    tables: Iterable[pa.Table],
    format_metadata: Mapping[str, Any],
    *,
    row_group_size: int | None = None,
    **writer_options: Any,
) -> None:
    """Write ``tables`` to one file atomically, with page checksums.

    Args:
        path: The file to create or replace.
        schema: The schema of every table. Its own metadata is discarded.
        tables: The rows, in order.
        format_metadata: The format's name and version, and any further JSON content.
        row_group_size: The maximum number of rows in a row group.
        writer_options: Options of ``pyarrow.parquet.ParquetWriter``. Compression defaults to zstd.
    """
    schema = schema.with_metadata({PARQUET_METADATA_KEY: json.dumps(format_metadata)})
    options = {"compression": "zstd", "write_page_checksum": True} | writer_options
    with (
        write_atomically(path) as temporary_path,
        temporary_path.open("wb") as file,  # pyarrow would parse a name such as "a:b" as a URI
        pq.ParquetWriter(file, schema, **options) as writer,
    ):
        for table in tables:
            if len(table):
                writer.write_table(table, row_group_size)


def read_parquet_metadata(file: pq.ParquetFile, format_name: str, path: Path) -> dict[str, Any]:
    """Read and validate the ``format_metadata`` that :func:`write_parquet` stored.

    Args:
        file: The open file.
        format_name: The expected format, a key of ``FORMAT_VERSIONS``.
        path: The file's path, for error messages.

    Returns:
        The format's name and version, and any further JSON content.

    Raises:
        FileError: If the metadata is missing or invalid, or has another format or a later version.
    """
    schema_metadata = file.schema_arrow.metadata or {}
    return parse_versioned_json(schema_metadata.get(PARQUET_METADATA_KEY, b""), format_name, path)
