"""Vector fitting (Gustavsen and Semlyen), relaxed, with common poles and automatic order."""
