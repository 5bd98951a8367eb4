"""GeoJSON is read and written in `gis`."""

from wdnkit.formats.gis.reader import read_geojson
from wdnkit.formats.gis.writer import collection_text, geojson_text

__all__ = ["collection_text", "geojson_text", "read_geojson"]
