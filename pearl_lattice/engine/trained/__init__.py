"""A model trained from trees or sentences, under the profiles `default` and `fast`."""
