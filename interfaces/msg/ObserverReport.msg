# From an observer to its controller: what ObserverState does not carry. Sent when a field changes.

string[] name
# The request that this answers.
uint64 token

# Why the measurements cannot be believed, or empty.
string fault
# The fault is in the loop itself, so that no joint may be controlled.
bool loop_fault

# How far shaping has lately held each reference back from its stream of targets.
float64[] held_back
# Seconds by which the plan being followed is behind its own times.
float64 delay
# The plan's efforts. Empty if it has none.
float64[] feedforward
