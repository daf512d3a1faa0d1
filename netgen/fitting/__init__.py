"""The methods that fit a rational model to samples in frequency."""
