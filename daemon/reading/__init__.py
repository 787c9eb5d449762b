"""From bytes to results: the one reader and the one mapping that every source shares.

`messages` reads MQTT payloads, request bodies and stored rejects; `files` reads a file of results;
`study_table.read_columns` reads named columns for a study. `spreadsheet.inert` makes text safe for
an exported CSV file, in a way that the table reader undoes.

Beneath them, `tables` turns bytes into blocks of rows, `mapping` turns rows into records and checks
the reading and each record, and `cells` reads one number, time or unit.

For an instrument on a wire, `framing` cuts its bytes into messages, and `analysers` reads those.
"""
