"""A result as the bytes of a netCDF-4 file, labelled for those who open it with xarray."""

import hashlib
import json
from collections.abc import Mapping
from io import BytesIO
from typing import Any

import numpy as np

from ..errors import InputError
from ..io.limits import refuse_inflated
from ..matrices import Array
from ..result import Result
from ..trajectory import RESOLUTION
from .packing import pack
from .variables import COORDINATES, VARIABLES
from .versions import FORMAT_NAME, FORMAT_VERSION

_SMALL = 2048  # bytes, below which the index of a compressed variable costs more than is saved
_COMPRESSED = {"zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}
_LABELS = ("subject", "other_subject", "region", "region_network", "term", "covariate", "axis", "design")

_Variable = tuple[tuple[str, ...], Array, dict[str, Any]]


def checksum(values: Array) -> str:
    little = np.asarray(values, values.dtype.newbyteorder("<"), order="C")
    return hashlib.sha256(little.reshape(-1).view(np.uint8).data).hexdigest()


def render(result: Result, parts: Mapping[str, bytes] | None = None) -> bytes:
    """The file is built in memory, because HDF5 does not recover from a write that fails."""
    contents = pack(result)
    variables = {name: _numbers(name, values) for name, values in contents.arrays.items()} | _labels(result)
    record = contents.record | {"variables": list(variables)}
    for place, (name, part) in enumerate((parts or {}).items()):
        record.setdefault("parts", []).append(name)
        about = {"long_name": "part of the study: a zip of JSON and .npy files"}
        variables[f"part_{place}"] = (f"part_{place}_byte",), np.frombuffer(part, np.int8), about
    variables["summary"] = _text((), _json(contents.summary), "JSON: sizes, settings and versions")
    variables["record"] = _text((), _json(record), "JSON: exact names, tables, choices and notes")
    for _, values, attributes in variables.values():
        attributes["sha256"] = checksum(values)
    content = _write(variables, _attributes(result), compress=True)
    try:
        refuse_inflated("", len(content), sum(values.nbytes for _, values, _ in variables.values()))
    except InputError:
        # What is saved must open, however well it packs.
        return _write(variables, _attributes(result), compress=False)
    return content


def _json(document: dict[str, Any]) -> str:
    return json.dumps(document, separators=(",", ":"))


def _numbers(name: str, values: Array) -> _Variable:
    scale = {"scale_factor": RESOLUTION} if name == "scan_networks" else {}
    return VARIABLES[name].dimensions, values, {"long_name": VARIABLES[name].meaning, **scale}


def _text(dimensions: tuple[str, ...], texts: Any, meaning: str) -> _Variable:
    """Characters, which unlike netCDF's strings can hold NUL and be compressed."""
    given = np.array(texts, object)
    encoded = [text.encode(errors="backslashreplace") for text in given.flat]
    values = np.array(encoded, "S").reshape(given.shape)
    return dimensions, values, {"long_name": meaning, "_Encoding": "utf-8"}


def _labels(result: Result) -> dict[str, _Variable]:
    cohort, covariates = result.cohort, result.cohort.covariates
    labels = {
        "subject": _text(("subject",), cohort.subjects, "subject"),
        "other_subject": _text(("other_subject",), cohort.subjects, "subject"),
        "region": _text(("region",), cohort.regions, "region"),
        "term": _text(("term",), list(result.covariate_effects.index), "coded covariate"),
        "design": _text(("design",), [design.name for design in cohort.designs], "design"),
        "run_label": _text(("run",), [span.label for span in cohort.spans], "session, task and name"),
    }
    if cohort.networks is not None:
        labels["region_network"] = _text(("region",), cohort.networks, "the region's network")
    if cohort.coordinates is not None:
        labels["axis"] = _text(("axis",), list("xyz"), "axis")
    if len(covariates.columns):
        cells = np.frompyfunc(str, 1, 1)(covariates.astype(object).to_numpy())
        cells[covariates.isna().to_numpy()] = ""
        labels["covariate"] = _text(("covariate",), list(covariates.columns), "covariate")
        labels["covariates"] = _text(("subject", "covariate"), cells, "as text; empty where missing")
    return labels


def _attributes(result: Result) -> dict[str, Any]:
    return {
        "format": FORMAT_NAME,
        "format_version": FORMAT_VERSION,
        "model": result.settings.model,
        "estimator": result.settings.estimator,
        "measure": result.measure,
        "seed": str(result.settings.seed),  # it may be too long for any of netCDF's integers
        "software": _json(dict(result.software)),
        **({} if result.cohort.tr is None else {"tr": result.cohort.tr}),
    }


def _fixed(attributes: dict[str, Any]) -> dict[str, Any]:
    """Text of fixed length lies in a header that has a checksum. Other text lies in a heap that has none."""
    return {name: np.bytes_(one) if isinstance(one, str) else one for name, one in attributes.items()}


def _write(variables: dict[str, _Variable], attributes: dict[str, Any], compress: bool) -> bytes:
    import xarray

    built = {}
    for name, (dimensions, values, own) in variables.items():
        encoding: dict[str, Any] = {"_FillValue": None}
        if compress and values.nbytes >= _SMALL:
            encoding |= _COMPRESSED
        if values.dtype.kind == "S":
            encoding |= {"dtype": "S1", "char_dim_name": f"string{values.itemsize}"}
        built[name] = xarray.Variable(dimensions, values, _fixed(own), encoding)
    labels = {name: built.pop(name) for name in (*_LABELS, *COORDINATES) if name in built}
    buffer = BytesIO()
    dataset = xarray.Dataset(built, xarray.Coordinates(labels, indexes={}), _fixed(attributes))
    dataset.to_netcdf(buffer, engine="h5netcdf")  # type: ignore[call-overload, unused-ignore]
    # Not a view, for which newer Pythons print an error if a failed save leaves it to the garbage collector.
    return buffer.getvalue()
