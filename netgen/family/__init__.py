"""One subcircuit for a family of files, with a parameter that runs between them."""
