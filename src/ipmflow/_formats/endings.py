"""Name endings that promise a format which ipmflow cannot write."""

from ipmflow._formats.storage import Place, name_of, suffix_of
from ipmflow._model.errors import InputError

_PICTURES = "png svg pdf jpg jpeg gif bmp tif tiff webp eps"
_OTHERS = (
    "xls xlsm xlsb xlt xltx xltm ods fods ots numbers "
    "feather arrow ipc pq parq orc avro npy npz pkl pickle h5 hdf5 mat rds rdata dta sav sqlite sqlite3 db duckdb mdb "
    "accdb dbf sql doc docx odt rtf ppt pptx html htm xml md tex yaml yml toml jsonl ndjson geojson shp gpkg kml "
    "graphml gml gexf dot gv lgf mtx lp mps zip tar tgz bz2 xz zst 7z rar"
)


def require_known_format(target: Place) -> None:
    """DIMACS text under such a name would only puzzle the program that opens it."""
    ending = suffix_of(target).removeprefix(".")
    if ending in f"{_PICTURES} {_OTHERS}".split():
        remedy = "end the name in .csv, .tsv, .xlsx, .parquet or (for an answer) .json, or in .txt for DIMACS"
        picture = "; ipmflow plot draws .png and .svg" if ending in _PICTURES.split() else ""
        raise InputError(f"cannot be written as .{ending}; {remedy}{picture}", file=name_of(target))
