"""The pages. Each module exports `blueprint`, and may export `NAVIGATION`, its menu entries. `app.py` lists them."""
