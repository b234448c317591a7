"""An invented business program for the benchmarks: what `logcloak learn` would find in its source, and its log."""

import random
import uuid

from logcloak.scrub.vocabulary import Vocabulary, parts

MESSAGES = 20_000
LOGGED = 300
THINGS = """
    account address adjustment allowance appeal application appointment approval assessment attachment balance basket
    batch booking bundle campaign catalog certificate charge claim consent contract coupon course credit delivery
    deposit discount dispute document enrolment entitlement estimate export fee grade import inspection instalment
    invitation invoice label lease ledger licence mandate membership notification offer order parcel payment payout
    payslip permit plan policy prescription purchase quote receipt referral refund reminder renewal report reservation
    return review schedule settlement shift shipment statement subscription survey ticket timesheet transfer voucher
"""
QUALITIES = """
    annual archived bulk cached default deferred draft duplicate expired external guest inbound legacy linked manual
    monthly nightly offline outbound overdue partial pending primary queued recurring scheduled shared signed trial
"""
VERBS = """
    accept activate allocate approve archive assign calculate cancel capture close confirm create decline delete
    dispatch export fetch generate import load lock merge parse post process publish queue reconcile refresh reject
    release renew reopen restore save sync update upload validate void
"""
ROLES = "agent applicant customer employee member owner patient reviewer student supplier"
REASONS = (
    *("Connection refused", "Read timed out", "deadlock detected", "No space left on device"),
    *("the period is closed", "limit exceeded", "signature does not match", "503 Service Unavailable"),
)
# In <> is what differs between messages, and in {} what differs between lines.
FORMS = (
    "<Done> <kind> {<thing>.id} for <role> {<role>.id}",
    "<Done> {len(rows)} <kind> records in {elapsed_ms} ms",
    "Could not <verb> <kind> {<thing>.reference}: {error}",
    "Failed to <verb> the <other> of <kind> {<thing>.id}, retrying in {delay} seconds",
    "<Kind> {<thing>.reference} was <done> by {<role>.name}",
    "<Kind> <done>: <thing>_id={<thing>.id} status={status} amount={amount}",
    "Skipping <kind> {<thing>.uuid} because its <other> is already <done>",
    "Unable to <verb> <kind> for {<role>.email}: no <other> found",
    "About to <verb> <kind> {<thing>.uuid} (attempt {attempt} of {max_attempts})",
    "<Role> {<role>.name} asked to <verb> <kind> {<thing>.reference}",
    "No <kind> left to <verb> in this <other>",
    "Cannot <verb> <kind> {<thing>.id} while its <other> is {status}",
    "<Kind> for {<role>.number} <done> with note '{note}'",
    "<Thing>Service.<verb><Other> took {elapsed_ms} ms for {count} items",
    "Job to <verb> each <kind> finished: {count} <done>, {failed} failed",
    "Sent <kind> <other> to {<role>.email} from {request.remote_addr}",
)
GIVEN = "Amara Bao Carmen Dmitri Efua Freya Goran Hana Idris Joanna Kenji Leila Mateo Noor Oskar Priya Rosa Tomas"
FAMILY = "Abara Berg Castillo Dang Evans Farouk Grant Horvat Iyer Jansen Kowalski Lund Moreau Nakamura Okafor Petrov"
NOTES = ("please call me after six", "my card was stolen last week", "moved to my sister's flat", "wrong size")
# What the made-up request logs of scrub.py would have in their source.
REQUEST_NAMES = ("duration_ms", "email", "ip", "items", "level", "msg", "path", "status", "trace_id", "ts", "user_id")


def _message(chance):
    thing, other = chance.sample(THINGS.split(), 2)
    verb = chance.choice(VERBS.split())
    kind = f"{chance.choice(QUALITIES.split())} {thing}" if chance.random() < 0.7 else thing
    done = "cancelled" if verb == "cancel" else verb.removesuffix("e") + "ed"
    words = {"thing": thing, "other": other, "kind": kind, "verb": verb, "done": done}
    text = chance.choice(FORMS)
    for name, word in (words | {"role": chance.choice(ROLES.split())}).items():
        text = text.replace(f"<{name}>", word).replace(f"<{name.capitalize()}>", word.capitalize())
    return text, f"{thing.capitalize()}{other.capitalize()}{chance.choice(('Service', 'Job', 'Controller'))}"


def _program():
    """Each message, with the class that logs it."""
    chance, messages = random.Random(2), {"request served": "RequestLogger"}
    while len(messages) < MESSAGES:
        messages.setdefault(*_message(chance))
    return messages


def vocabulary():
    messages = _program()
    names = {*messages.values(), *THINGS.split(), *REQUEST_NAMES, "backoffice", "com", "example"}
    return Vocabulary(frozenset(messages), names=frozenset(names))


def log(count):
    """Plain text behind a logger's prefix. A few messages make most of it, and 5,000 people come up again and again."""
    chance = random.Random(3)
    logged = [(*parts(text), logger) for text, logger in chance.sample(sorted(_program().items()), LOGGED)]
    names = [f"{chance.choice(GIVEN.split())} {chance.choice(FAMILY.split())}" for _ in range(5000)]
    uuids = [uuid.UUID(int=chance.getrandbits(128), version=4) for _ in names]
    # By the last word of a slot. Any other is a small number.
    fillers = {
        "id": lambda n: 100_000 + n * 7,
        "number": lambda n: f"{n * 7919 + 10**7}X",
        "reference": lambda n: f"R{n % 26 + 10:X}-{n * 37:06}",
        "uuid": uuids.__getitem__,
        "name": names.__getitem__,
        "email": lambda n: f"person{n}@example.org",
        "remote_addr": lambda n: f"198.18.{n // 250}.{n % 250 + 1}",
        "error": lambda n: REASONS[n % len(REASONS)],
        "note": lambda n: NOTES[n % len(NOTES)],
        "status": lambda n: ("OPEN", "PENDING", "CLOSED", "FAILED")[n % 4],
        "amount": lambda n: f"{n / 7:.2f}",
    }
    lines = []
    weights = [1 / (rank + 10) for rank in range(LOGGED)]
    for number, (fixed, slots, logger) in enumerate(chance.choices(logged, weights, k=count)):
        person = chance.randrange(len(names))
        values = [fillers.get(slot.rpartition(".")[2], lambda n: chance.randrange(900))(person) for slot in slots]
        clock = f"{number // 3600 % 24:02}:{number // 60 % 60:02}:{number % 60:02}.{chance.randrange(1000):03}"
        level = "WARN" if fixed[0].startswith(("Could", "Failed", "Unable", "Cannot")) else "INFO"
        prefix = f"2025-03-04 {clock} {level} [worker-{chance.randrange(16)}] com.example.backoffice.{logger} - "
        lines.append(prefix + "".join(f"{text}{value}" for text, value in zip(fixed, [*values, ""], strict=True)))
    return lines
