# One sample's estimate of the tracking error. Arrays are parallel to `name` unless noted.

# The measurement's stamp if it had one, else the time it arrived.
std_msgs/Header header
string[] name

# NaN when the observer is given the error alone, or the driver reports no effort.
float64[] position
float64[] reference
float64[] effort
# Measured: position - reference.
float64[] error

# The error and its derivatives: order[0] values for the first axis, then the next axis.
float64[] estimate
uint32[] order
# r(t), the bound on |error - estimate|.
float64[] r

# Seconds since the last sample that was used.
float64 dt
# Samples that could not be used, and fresh starts, since the observer was configured.
uint64 dropped
uint32 restarts
# An observer that holds targets echoes the last value on the `restart` topic, so that the
# controller can tell estimates made before its request from those made after.
bool holds_targets
uint64 restart_token
