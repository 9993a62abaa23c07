"""The time march: forcing rules, the implicit step, and blocks of steps."""
