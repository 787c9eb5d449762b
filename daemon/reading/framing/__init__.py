"""Where the frames, messages and lines of a stream of bytes begin and end.

No I/O and no clock: a framer is given bytes, cut anywhere, and returns events. What it holds
meanwhile is bounded, and no input makes it raise.
"""
