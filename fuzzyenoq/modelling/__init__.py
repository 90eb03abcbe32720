"""What a model is, and the best policy of any model."""
