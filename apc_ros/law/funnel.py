"""One adaptive funnel, stepped implicitly. The amplitude law and the rate law each own one."""

from math import acosh, atanh, cosh, sqrt, tanh

# Newton's last step is applied, so what remains of the error is about this squared.
_TOLERANCE = 1e-5
# cosh² of this is about 1e173, beyond any root and still far from overflow.
_EPSILON_MAX = 200.0
_NEWTON_ITERATIONS = 12
_ITERATIONS = 100
_JUST_ABOVE_ONE = 1.0 + 1e-15
# A funnel this near ρ∞ has closed, and up to this ξ a few plain Newton steps are enough for it.
_CLOSED = 1.0 + 1e-12
_XI_PLAIN = 0.75
_FEW = range(8)


class Funnel:
    """The half-width ρ of a funnel, and the effort m = k𝒯(ξ) that keeps a signal inside it.

    Backward Euler on ρ̇ = max(m − limit, 0)/ξ − l(ρ − ρ∞), with l = l₁·max(limit − m, 0) + l₀,
    gives ρ⁺(ξ). A step solves ξ·ρ⁺(ξ) + lead·min(m, limit) = size for ε = atanh ξ. The left side
    rises from 0 without bound, so there is always a root, and it has ξ < 1.
    """

    def __init__(self) -> None:
        self.restart(1.0)

    def configure(
        self, *, k: float, l0: float, l1: float, rho_inf: float, xi_max: float = 1.0
    ) -> None:
        """Set the constants. With `xi_max` below 1 the signal is saturated at xi_max·ρ."""
        self._k, self._l0, self._l1, self._rho_inf = k, l0, l1, rho_inf
        self._epsilon_max = atanh(xi_max) if xi_max < 1.0 else _EPSILON_MAX
        self._closed, self._xi_plain = _CLOSED * rho_inf, min(xi_max, _XI_PLAIN)
        self._epsilon: float = min(self._epsilon, self._epsilon_max)

    def restart(self, rho: float) -> None:
        self.rho = rho
        self.xi = 0.0
        self._epsilon = 0.0

    def step(self, size: float, dt: float, limit: float, lead: float) -> float:
        """Advance ρ by `dt` and return the unsaturated effort m ≥ 0.

        `size` is the signal's magnitude. `lead` is how far one unit of saturated effort shrinks
        it within this step: dt for the rate law, 0 for the amplitude law.
        """
        rho_inf = self._rho_inf
        if not self._closed >= self.rho >= rho_inf:
            return self._solve(size, dt, limit, lead)
        gain = lead * self._k
        xi = size / (rho_inf + gain)
        if not xi < self._xi_plain:
            return self._solve(size, dt, limit, lead)

        # The usual sample: the funnel has closed, and stays so unless the effort saturates. What
        # is left, ξρ∞ + lead·k𝒯(ξ) = size, is convex in ξ, and with no lead already solved.
        if lead:
            xi /= 1.0 + xi * xi * gain / (0.75 * (rho_inf + gain))
            for _ in _FEW:
                jacobian = 1.0 / (1.0 - xi * xi)
                shape = atanh(xi) * jacobian
                slope = (jacobian + 2.0 * shape * xi) * jacobian
                change = (rho_inf * xi + gain * shape - size) / (rho_inf + gain * slope)
                xi -= change
                if abs(change) <= _TOLERANCE * xi:
                    break
            m = self._k * (shape - change * slope)
        else:
            m = self._k * atanh(xi) / (1.0 - xi * xi)
        if m > limit:
            return self._solve(size, dt, limit, lead)
        self.rho = rho_inf
        self.xi = self._epsilon = xi  # Near enough to ε for a first guess.
        return m

    def _solve(self, size: float, dt: float, limit: float, lead: float) -> float:
        """Any step, by Newton's method inside a shrinking bracket."""
        k = self._k
        rho_inf = self._rho_inf
        excess = self.rho - rho_inf
        slowest = 1.0 + dt * self._l0
        dt_l1 = dt * self._l1
        epsilon = self._epsilon if size else 0.0
        low = 0.0
        high = ceiling = self._epsilon_max
        iterations = 0
        while True:
            xi = tanh(epsilon)
            jacobian = cosh(epsilon)
            jacobian *= jacobian
            m = k * epsilon * jacobian
            dm = k * jacobian + 2.0 * m * xi
            if m <= limit:
                decay = slowest + dt_l1 * (limit - m)
                rest = excess / decay
                rho = rho_inf + rest
                residual = xi * rho + lead * m - size
                slope = rho / jacobian + (xi * rest * dt_l1 / decay + lead) * dm
            else:
                rho = rho_inf + excess / slowest
                residual = xi * rho + dt * (m - limit) / slowest + lead * limit - size
                slope = rho / jacobian + dt * dm / slowest
            # The slope can fail to be positive only while ρ rises to a ρ∞ that was raised live.
            change = residual / slope if slope > 0.0 else ceiling
            near = _TOLERANCE * epsilon
            if change <= near and -change <= near and abs(residual) <= _TOLERANCE * size:
                if epsilon - change <= ceiling:
                    epsilon -= change
                    xi -= change / jacobian
                    m -= change * dm
                break
            if residual > 0.0:
                high = epsilon
            else:
                low = epsilon
            iterations += 1
            if high - low <= 1e-15 * high or not residual or iterations == _ITERATIONS:
                break
            epsilon -= change
            if not (low < epsilon < high and -0.3 < change < 0.3):
                # Far from the root Newton crawls down the exponential. The deficiency alone
                # cannot exceed the signal, which bounds m and so ε.
                most = (limit + size * slowest / dt) / k
                bound = min(ceiling, most if most < 1.0 else max(1.0, acosh(sqrt(most))))
                if low < bound < min(high, epsilon) or (bound == high == ceiling <= epsilon):
                    epsilon = high = bound
                elif not low < epsilon < high:
                    high = min(high, max(bound, low))
                    epsilon = 0.5 * (low + high)
            if iterations > _NEWTON_ITERATIONS and iterations % 2:
                epsilon = 0.5 * (low + high)

        if m <= limit:
            rho = rho_inf + excess / (slowest + dt_l1 * (limit - m))
            size -= lead * m
        else:
            rho = rho_inf + (excess + dt * (m - limit) / xi) / slowest
            size -= lead * limit
        if rho <= size and ceiling == _EPSILON_MAX:
            rho = size * _JUST_ABOVE_ONE  # ξ has rounded to 1.
        self.rho = rho
        self.xi = xi
        self._epsilon = epsilon
        return m
