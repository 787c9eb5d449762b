"""Seals: a chain of hashes over all that labqc writes into the tables that are its record.

Only the code that writes a row seals it, from the values in its hand. A row that is changed or
deleted is first read, and the seal says what was found. So nothing that labqc does later can vouch
for an edit: each record's seals must follow on from each other, and end at what is stored.

    digests    what is hashed of a row
    tables     writing rows, and noting their digests
    chain      one link for each transaction
    checking   the chain against the tables

What is hashed, and how, is stored data: it must never change.
"""
