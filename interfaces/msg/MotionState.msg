# What was asked for at one sample, and how far the joints are from it. Arrays are parallel to `name`.

# The stamp of the measurement, as in ControllerState.
std_msgs/Header header
string[] name

# The plan at its own clock, or the latest target: before any shaping.
float64[] target
# position - target.
float64[] error
# The reference's velocity, and the estimate of the joint's.
float64[] reference_velocity
float64[] velocity

# Whether a plan is being followed, and how many have been accepted so far.
bool following
uint64 plans
# Seconds by which the latest plan is behind its own times.
float64 delay
# The rate of its clock: 1 on time, 0 while it waits.
float64 speed
