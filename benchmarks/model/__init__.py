"""The arm model, on servos that others modelled and on a worn arm under efforts."""
