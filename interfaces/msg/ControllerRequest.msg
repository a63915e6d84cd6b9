# From a controller to the observer of the same joints, whenever a field changes.

# The controller's full node name.
string controller
string[] name

# A new value asks for a fresh start. Estimates echo it in restart_token.
uint64 token
# The controller's state. Targets and plans are taken only while it is waiting or tracking.
string state
# Empty unless a fault is the reason for that state.
string fault
# The joints that are at their amplitude limit, parallel to `name`.
bool[] saturated
float64 speed_scaling
