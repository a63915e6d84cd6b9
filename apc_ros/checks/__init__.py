"""Whether a set of parameters can work: what `apc check`, the nodes and the tuner all ask."""
