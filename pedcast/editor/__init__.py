"""`pedcast edit`: a local page on which scenes are drawn and run."""
