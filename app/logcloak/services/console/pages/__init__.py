"""The pages. The console finds each module here by itself.

A module exports `blueprint`. It may also export `NAVIGATION`, its entries for the menu, and `setup(app)`, which is
called once to add its own state, screens or background work to `components(app)`.
"""
