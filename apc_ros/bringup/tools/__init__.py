"""The nodes behind commands such as `apc probe`, and the live plot."""
