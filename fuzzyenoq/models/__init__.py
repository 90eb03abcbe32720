"""The model interface, the phase kernel and one file a model."""
