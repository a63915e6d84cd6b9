"""The paper's law alone: a pendulum follows a sine, and the controller has no model of it."""

import math

from apc_ros import Loop, Settings

DT = 0.002
settings = Settings(sample_period=DT, u_max=8.0, u_rate_max=200.0, k_u=2.0, rho_u_inf=0.1)
loop = Loop(settings)

angle, speed = 1.0, 0.0
for k in range(round(8.0 / DT) + 1):
    t = k * DT
    error = angle - 0.5 * math.sin(t)
    torque = loop.step(error)  # The error is all that the loop is given.
    speed += DT * (torque - 4.0 * math.sin(angle) - 0.1 * speed)
    angle += DT * speed
    if k % 500 == 0:
        print(f"t = {t:.0f} s: the error is {error:+.3f} rad, and the funnel ±{loop.rho_u:.2f}")

print(f"The settings promise a final error within {settings.error_bound:.3f} rad.")
assert abs(error) < settings.error_bound
