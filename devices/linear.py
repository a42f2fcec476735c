"""The exact step of a linear system with two states."""

from math import exp, expm1, sqrt

Matrix = tuple[float, float, float, float]
"""Two by two, row by row."""


def exact_step(rates: Matrix, hours: float) -> tuple[Matrix, Matrix]:
    """Φ and Γ such that dx/dt = A x + f, with f constant, gives x(hours) = Φ x(0) + Γ f.

    A must have real, negative eigenvalues, as heat exchange with losses does. Any function of A
    is then f(slow) I + f[slow, fast] (A − slow I), which stays accurate when the two coincide.
    """
    a, b, c, d = rates
    middle, spread = (a + d) / 2, sqrt(((a - d) / 2) ** 2 + b * c)
    slow, fast = middle + spread, middle - spread
    decay, integral = exp(slow * hours), _integral(slow, hours)
    decay_slope = decay * _integral(fast - slow, hours)
    integral_slope = (decay_slope - integral) / fast

    def of_rates(value: float, slope: float) -> Matrix:
        return value + slope * (a - slow), slope * b, slope * c, value + slope * (d - slow)

    return of_rates(decay, decay_slope), of_rates(integral, integral_slope)


def euler_step(rates: Matrix, hours: float) -> tuple[Matrix, Matrix]:
    """Φ and Γ of one forward Euler step."""
    a, b, c, d = rates
    return (1 + a * hours, b * hours, c * hours, 1 + d * hours), (hours, 0.0, 0.0, hours)


def _integral(rate: float, hours: float) -> float:
    """∫ exp(rate·t) dt from 0 to `hours`."""
    return expm1(rate * hours) / rate if rate else hours
