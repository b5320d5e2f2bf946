"""One module per file format. `registry` says what such a module defines."""

TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".traj")
HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf")
SQLITE_SUFFIXES = (".sqlite", ".sqlite3", ".db")
RECORDING_SUFFIXES = (*TEXT_SUFFIXES, *HDF5_SUFFIXES, *SQLITE_SUFFIXES, ".xlsx", ".pp", ".ndjson", ".vsp")
