"""Get a catalogue from a file, an array or a table in memory, and write one."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from selbias.files.tables.columns import read_columns
from selbias.files.tables.names import Wanted, unit_in
from selbias.files.tables.pairs import suggest_columns
from selbias.files.tables.units import error_scale
from selbias.files.tables.writing import write_columns
from selbias.model.catalogue import Catalogue, Places, as_array, require_size
from selbias.model.simulation import error_range
from selbias.support.arrays import Array
from selbias.support.errors import InputError
from selbias.support.wording import shown

_FILE_ADVICE = (
    "Choose columns by name or number with `value_column` and `sigma_column`, "
    "or give one error for all events with `sigma`"
)
_TABLE_ADVICE = "Choose columns with value_column and sigma_column, or pass the errors as sigma"


class _Limits(NamedTuple):
    """The column of each event's own limit."""

    column: str
    is_ratio: bool

    def scale(self, value_unit: str, limit_unit: str) -> float:
        """What to multiply the limits by."""
        return 1.0 if self.is_ratio else error_scale(value_unit, limit_unit, "limits")


def load_catalogue(
    source: Any,
    sigma: ArrayLike | None = None,
    *,
    value_column: str | None = None,
    sigma_column: str | None = None,
    limit_column: str | None = None,
    limit_is_ratio: bool = False,
) -> tuple[Catalogue, tuple[str, ...]]:
    """A catalogue, and notes that say which columns were used.

    `source` is a path, values of shape (N,), rows of shape (N, 2), a mapping, a structured array,
    a data frame, an astropy table or a catalogue. `sigma`, one error for all events or one for
    each, takes the place of a column of errors. `limit_column` holds each event's own limit, which
    is converted to the values' unit unless it is a ratio, such as an SNR.
    """
    if sigma is not None and sigma_column is not None:
        raise InputError("give the errors once: with `sigma_column` or with `sigma`")
    if isinstance(source, Catalogue):
        has_limits = limit_column is None or source.limit is not None
        if sigma is None and value_column is None and sigma_column is None and has_limits:
            return source, ()
        columns = {"value": source.value, "sigma": source.sigma}
        if limit_column and source.limit is not None:
            columns[limit_column] = source.limit
        source = columns
    is_file = isinstance(source, str | os.PathLike)
    value_name = "" if value_column is None else str(value_column)
    sigma_name = "" if sigma_column is None else str(sigma_column)
    names = [value_name or "value"]
    if sigma is None:
        names.append(sigma_name or "sigma")
    if limit_column:
        names.append(limit_column)
    limits = _Limits(limit_column, limit_is_ratio) if limit_column else None
    wanted = Wanted(
        names,
        verbatim=[name for name in (value_name, sigma_name, limit_column) if name],
        bare=True,
        advice=_FILE_ADVICE if is_file else _TABLE_ADVICE,
        suggest=suggest_columns,
    )
    if is_file:
        return _from_file(source, sigma, wanted, limits)
    if (keys := _column_keys(source)) is not None:
        return _from_table(source, keys, sigma, wanted, limits)
    if limit_column:
        raise InputError(
            f"an array has no column {shown(limit_column)} of limits: pass a table, or a "
            f"dictionary with the keys 'value', 'sigma' and {shown(limit_column)}"
        )
    if wanted.verbatim:
        raise InputError(
            "an array has no named columns: pass its values, and their errors as sigma"
        )
    return _from_array(source, sigma)


def write_catalogue(catalogue: Catalogue, path: str | os.PathLike[str]) -> None:
    """Write the columns `value` and `sigma` as plain CSV, at full precision."""
    write_columns(path, value=catalogue.value, sigma=catalogue.sigma)


def _from_file(
    path: str | os.PathLike[str], sigma: Any, wanted: Wanted, limits: _Limits | None
) -> tuple[Catalogue, tuple[str, ...]]:
    _check_noise(sigma)
    table = read_columns(path, wanted)
    columns = [table.values[name] for name in wanted.names]
    if sigma is None:
        table.refuse(wanted.names[1], columns[1] < 0, "is negative, which an error cannot be")
    units = [table.units[name] for name in wanted.names]
    converted: tuple[str, ...] = ()
    try:
        errors = sigma
        if sigma is None:
            errors, converted = _in_values_unit(columns[1], units[0], units[1])
        limit = columns[-1] * limits.scale(units[0], units[-1]) if limits else None
        places = Places(table.place.rpartition(" ")[2], table.lines)
        catalogue = Catalogue(columns[0], errors, limit=limit, places=places)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    used = _used(list(table.labels.values()), table.header, sigma, limits)
    return catalogue, tuple(f"{path}: {note}" for note in (used, *table.notes, *converted))


def _column_keys(source: Any) -> list[Any] | None:
    """The keys of anything with named columns, found without importing its library."""
    if isinstance(source, Mapping):
        return list(source)
    keys = getattr(getattr(source, "dtype", None), "names", None)
    if keys is None:
        keys = getattr(source, "columns", None)
    return None if keys is None else list(keys)


def _from_table(
    table: Any, keys: list[Any], sigma: Any, wanted: Wanted, limits: _Limits | None
) -> tuple[Catalogue, tuple[str, ...]]:
    header = tuple(map(str, keys))
    found = list(wanted.locate(header, "the table").values())
    columns = [table[keys[k]] for k in found]
    named_units = [unit_in(header[k]) for k in found]
    if sigma is None:
        catalogue, converted = _from_pair(columns[0], columns[1], *named_units[:2])
    else:
        catalogue, converted = _from_pair(columns[0], sigma, named_units[0])
    if limits:
        scale = limits.scale(_unit(columns[0], named_units[0]), _unit(columns[-1], named_units[-1]))
        limit = scale * as_array("limit", _real("limit", columns[-1]))
        catalogue = Catalogue(catalogue.value, catalogue.sigma, limit=limit)
    used = _used([f"column {shown(header[k])}" for k in found], header, sigma, limits)
    return catalogue, (used, *converted)


def _from_array(source: Any, sigma: Any) -> tuple[Catalogue, tuple[str, ...]]:
    try:
        array = np.asanyarray(source)
    except ValueError:
        raise InputError("the rows of the catalogue differ in length") from None
    if array.ndim == 2 and array.shape[1] == 2 and sigma is None:
        if isinstance(source, tuple) and len(source) == 2:
            raise InputError("two pairs could be rows or columns: pass the errors as sigma")
        return _from_pair(array[:, 0], array[:, 1])
    if array.ndim != 1:
        found = f"an array of shape {array.shape}" if array.ndim else f"a {type(source).__name__}"
        raise InputError(
            "a catalogue is a file, a table, values of shape (N,) with their errors as sigma, "
            f"or rows of shape (N, 2) without sigma, not {found}"
        )
    if sigma is None:
        raise InputError("the values have no errors: pass sigma, as one number or one for each")
    return _from_pair(source, sigma)


def _from_pair(
    value: Any, sigma: Any, value_unit: str = "", sigma_unit: str = ""
) -> tuple[Catalogue, tuple[str, ...]]:
    _check_noise(sigma)
    require_size(np.size(value))
    value_unit = _unit(value, value_unit)
    sigma_unit = _unit(sigma, sigma_unit)
    catalogue = Catalogue(_real("value", value), _real("sigma", sigma))
    errors, converted = _in_values_unit(catalogue.sigma, value_unit, sigma_unit)
    return (Catalogue(catalogue.value, errors) if converted else catalogue), converted


def _unit(column: Any, named: str) -> str:
    """A column's own unit comes before the one in its name."""
    return str(getattr(column, "unit", None) or named)


def _in_values_unit(
    errors: Array, value_unit: str, error_unit: str
) -> tuple[Array, tuple[str, ...]]:
    """The errors, and a note if they had to be converted."""
    scale = error_scale(value_unit, error_unit)
    if scale == 1:
        return errors, ()
    return scale * errors, (f"converted the errors from {error_unit} to {value_unit}",)


def _real(name: str, column: Any) -> Any:
    """The column, unless it holds something that NumPy would wrongly turn into a number."""
    array = np.asarray(column)
    if array.dtype.kind in "bcmM":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if array.dtype.kind in "OSU":
        for index, entry in enumerate(array.ravel().tolist()):
            try:
                float(entry)
            except (TypeError, ValueError):
                raise InputError(
                    f"the {name} of event {index + 1} is not a number ({shown(str(entry))})"
                ) from None
    return column


def _check_noise(sigma: Any) -> None:
    if isinstance(sigma, int | float):
        error_range(sigma)


def _used(labels: list[str], header: tuple[str, ...], sigma: Any, limits: _Limits | None) -> str:
    """The note that says where the values and their errors came from."""
    more = f", limits from {labels[-1]}" if limits else ""
    if sigma is None:
        return f"values from {labels[0]}, errors from {labels[1]}{more}"
    errors = "the errors given" if np.ndim(sigma) else f"an error of {sigma} for every event"
    if Wanted(()).matches("sigma", header):
        errors += ", in place of the column 'sigma'"
    return f"values from {labels[0]}{more}, with {errors}"
