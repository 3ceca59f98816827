"""DataFrames and Parquet files."""

from array import array
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..culture.errors import InputError
from .limits import check_size
from .table import EMPTY, Coder, Column, Request


def read_frame(frame: pd.DataFrame, request: Request) -> dict[int, Column]:
    """The wanted columns of a DataFrame. Its index is not one of them."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"A survey is a path or a pandas DataFrame, not {type(frame).__name__}.")
    names = [": ".join(map(str, x)) if isinstance(x, tuple) else x for x in frame.columns]
    wanted = request.pick(names, len(frame))
    columns = {}
    for index in wanted:
        coder = Coder(len(wanted))
        codes = _encode(frame.iloc[:, index], coder)
        columns[index] = Column(codes, list(coder))
    return columns


def read_parquet(path: Path, request: Request) -> dict[int, Column]:
    """The wanted columns of a Parquet file."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        meta = pq.read_metadata(path)
        size = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        check_size(request.source, size, path.stat().st_size)
        names = meta.schema.to_arrow_schema().names
        wanted = request.pick(names, meta.num_rows)
        flat = [meta.schema.column(i).path for i in range(meta.num_columns)]
        columns = {}
        # As a dictionary, a long answer is held once and not once a row.
        with pq.ParquetFile(path, read_dictionary=flat) as file:
            for index in wanted:
                coder, codes = Coder(len(wanted)), array("H")
                twin = names[:index].count(names[index])
                for batch in file.iter_batches(columns=[names[index]]):
                    codes.frombytes(_encode(batch.column(twin).to_pandas(), coder).tobytes())
                columns[index] = Column(np.frombuffer(codes, np.uint16), list(coder))
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise request.damaged("a Parquet file", error) from None
    return columns


def _encode(series: pd.Series, coder: Coder) -> NDArray[np.uint16]:
    try:
        codes, distinct = pd.factorize(series)
    except TypeError:  # lists, as from a question with several ticks
        codes, distinct = pd.factorize(series.map(str, na_action="ignore"))
    if str(distinct.dtype).lower() == "float32":
        cells = [float(str(np.float32(cell))) for cell in distinct]
    else:
        cells = [cell.item() if isinstance(cell, np.generic) else cell for cell in distinct]
    return np.array([*map(coder.__getitem__, cells), EMPTY], np.uint16)[codes]
