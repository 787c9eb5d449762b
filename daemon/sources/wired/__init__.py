"""Instruments on a socket or a serial port: ASTM, HL7 and printed lines.

`serving` is a source's thread. It moves bytes between `ports` and `dialogues`, which answer only
once `inbox` has stored what came.
"""
