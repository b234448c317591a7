"""Step 5. Text that is not known to be safe is unsafe: whatever the rules left is replaced, unless something vouches.

| Module | Does |
|---|---|
| closer, shapes | masks the rules' findings, and remembers the verdict for each shape of line |
| structure | splits a line into members of JSON and other values that are judged alone, and decodes them |
| plain | gives each letter a role (roles), from punctuation, documents, sql, forms and the slots of learned messages |
| phrases | judges each word, number and identifier (atoms) in its role, and then a run of them as prose |

What counts as safe is data, in data/closed/.
"""
