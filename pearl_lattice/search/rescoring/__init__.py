"""A trained model's search: sound-alikes and word sources over a lattice, then the chart."""
