"""Knowledge sources and their combination."""
