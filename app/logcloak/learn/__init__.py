"""Reads a program's source, without running it, and makes a vocabulary of its messages, texts and names.

files         chooses the files
syntax        turns tree-sitter's tree into `expressions`, which are alike in every language
fallback      does the same, roughly, for languages that have no grammar here
evaluation    works out what each expression spells, and which of them are messages
schemas       reads the names in SQL files
translations  reads translation files
redaction     takes out what the scrubber's rules would hide
records       decides what is written, and as which kind
run           does all of that, on every core
"""
