"""One module per file format. A reader returns `RawTracks`; a writer takes a `Recording` and a path."""

TEXT_SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".traj")
HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf")
SQLITE_SUFFIXES = (".sqlite", ".sqlite3", ".db")
RECORDING_SUFFIXES = (*TEXT_SUFFIXES, *HDF5_SUFFIXES, *SQLITE_SUFFIXES, ".xlsx")
