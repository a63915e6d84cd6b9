# The controller after one sample. Arrays are parallel to `name`.

# The stamp of the estimate that this answers.
std_msgs/Header header
string[] name

# NaN when the observer is given the error alone.
float64[] position
float64[] reference
float64[] error

# The error surface, which stays within +-rho_u.
float64[] s
float64[] rho_u
# The command stays within +-rho_r of the saturated u_d.
float64[] rho_r
float64[] u
float64[] u_d
float64[] trim
bool[] amplitude_saturated
bool[] rate_saturated

# The settings in force, so that a recording explains itself.
float64[] u_max
float64[] u_rate_max
float64[] rho_u_inf
float64[] error_bound
float64 sample_period

# False while the commands go to their safe values. Only u and the settings are then current.
bool tracking
# Empty unless a fault is the reason.
string fault
