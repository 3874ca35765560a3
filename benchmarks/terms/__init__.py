"""Term lists: the sets that they are fitted and measured on."""
