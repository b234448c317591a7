"""Finds personal values in text and replaces them. No I/O.

scrubber.py is the API. It takes each entry through six steps, which docs/scrubber.md follows with an example:

    1. join.py     ties together the lines of a private key, for a source that is read in order
    2. decode/     undoes escapes and encodings, and keeps the way back to the raw bytes
    3. find/       rules give findings: a span, a kind, a rule id, and whether it is certain or likely
    4. resolve/    drops false positives, settles overlaps, and gives each value its canonical form
    5. close/      whatever is left must be known to be safe, or it is replaced; open mode skips this
    6. rewrite.py  changes only those bytes

The steps share layer.py (a batch of texts), finding.py, rules.py (the tables in data/ and the operator's), words.py
(names and words) and lookbehind.py. explain.py says which rule made each replacement.
"""
