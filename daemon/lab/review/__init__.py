"""The review of a period, and the sign-off of a month.

months      which times a month covers
facts       all that is stored about a period, and its digest
figures     n, mean, SD, CV and bias
assessment  what is an exception
signing     sign-offs, and whether they still hold
"""
