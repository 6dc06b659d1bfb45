"""The tests are one package, so that a folder such as ``io`` or ``tables`` hides no real module."""
