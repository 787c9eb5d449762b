"""Measurement uncertainty from quality control data: U = 2 √(u(Rw)² + u(bias)²).

The functions take figures that are all absolute or all relative, and answer in kind. Data that
cannot give an answer raises `NoFigureError` with the cause.
"""
