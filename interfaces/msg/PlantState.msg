# The simulated plant at one sample, free of noise. Arrays are parallel to `name` unless noted.

std_msgs/Header header
string[] name

# Simulated seconds since the start.
float64 time
float64[] output
float64[] reference
float64[] error
float64[] command
# The plant's whole state vector.
float64[] state
