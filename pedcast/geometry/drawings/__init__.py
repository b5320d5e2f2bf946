"""Floor plans from files: WKT, GeoJSON and DXF."""
