"""Pictures and pages that show why words were chosen. All text from a file is escaped in `markup`."""
