"""From bytes to a Network or Waveforms, and saved models."""
