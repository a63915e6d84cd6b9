"""The paper's observer and controller. `extensions/` adds to them, and is off by default."""
