# The range of each command, whenever a parameter is set. Arrays are parallel to `name`.

string[] name
# Minus u_max, unless the actuator is one-sided or uneven.
float64[] u_min
float64[] u_max
