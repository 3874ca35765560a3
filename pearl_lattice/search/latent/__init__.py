"""The latent-category parser of a trained model."""
