"""The separate process that receives plans, and the observer's side of it."""
