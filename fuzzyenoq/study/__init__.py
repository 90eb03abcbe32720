"""Study files, and the public functions on a study."""
