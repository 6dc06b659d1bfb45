"""Golden masters: calls of every public entry point, stored with what they gave.

They are regression pins. They show that a result has not changed, not that it is right.
"""
