"""The methods that fit a rational model to samples in frequency.

Each has a function `fit(target, order, clock)`: vector fitting in `vf.rounds`, and Loewner
interpolation in `loewner`. Both stop raising the order by the rule in `order`.
"""
