"""Models that are made from other models. Each module states the identity that it rests on."""
