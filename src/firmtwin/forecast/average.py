"""The exponentially weighted moving average."""


class MovingAverage:
    """value += rate (x - value). It starts as a plain mean, so the first x has no lasting pull.

    >>> average = MovingAverage(0.4)
    >>> [average.learn(x) for x in (10, 20, 25)]
    [10.0, 15.0, 19.0]
    """

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self.value = 0.0
        self.count = 0

    def learn(self, x: float) -> float:
        """Take in the next x, and return the new average."""
        self.count += 1
        rate = self.rate if self.rate * self.count > 1 else 1 / self.count
        self.value += rate * (x - self.value)
        return self.value
