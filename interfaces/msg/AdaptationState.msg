# What the controller has learned, and the gain in force. Arrays are parallel to `name`.

# The stamp of the measurement, as in ControllerState.
std_msgs/Header header
string[] name

# effort, velocity or position.
string interface
# The share of the file's gain in force: below 1 after backing off from chatter.
float64[] gain_scale
# The learned share of the command.
float64[] feedforward

# Under an effort command: effort per acceleration, effort per speed, and dry friction.
float64[] inertia
float64[] viscous
float64[] friction
# Under a velocity or position command: the servo's lag, s.
float64[] lag
