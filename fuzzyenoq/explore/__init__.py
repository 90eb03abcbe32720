"""A local page on which to change a study and watch its results. It computes nothing itself."""
