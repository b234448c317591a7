"""The background job: fetches the keys and reads the log files once, then rotates keys and expires tokens."""

from logcloak.services.jobs import Job
from logcloak.tokens.store import TokenStore
from logcloak.view.view import View


def job(view: View, store: TokenStore) -> Job:
    prepared = False

    def run(now: float) -> bool:
        nonlocal prepared
        if not prepared:
            view.prepare()
            prepared = True
        return store.maintain(now)

    # The pause between batches lets requests write to the store.
    return Job("token store maintenance", run, pause=60, busy_pause=0.05, retry=5)
