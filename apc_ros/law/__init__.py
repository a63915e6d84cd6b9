"""The paper's observer and controller, and nothing about joints, guards or ROS.

docs/method.md has the equations and their discretisation. To check them, read these in order:

- `transform.py` has 𝒯(ξ) and the saturation.
- `Observer.step` has ê and its bound r(t). `observer_gains.py` places its poles.
- `Controller.step` has the surface s, the wanted command u_d, and the rate law for u.
- `Funnel` has the width ρ_u or ρ_r, since both obey the same equation.
- `Loop` joins the observer and the controller.

`extensions/` holds what we add to u_d and take from ū. All of that is off by default.
"""
