"""From a model to a circuit, and the analysis of that circuit."""
