"""What analysers and balances send.

`astm` and `hl7` sort a message's `segments` into orders. `layouts` says where an order has each
field, and `results` reads the controls' orders; nothing of any other order gets past it.
It leaves one row to `rows`, and which of them count to `owed`. `captures` does the same for a file
of messages, and `carried` for one that comes where tables do. `printed` reads a printed line.
"""
