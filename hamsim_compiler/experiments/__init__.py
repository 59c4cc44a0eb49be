"""Work that is carried out with compiled circuits: runs on backends, and scans of many jobs."""
