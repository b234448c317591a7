import msgspec
import pytest

from logcloak.config.policy import Policy


@pytest.mark.parametrize(
    ("code", "value"),
    [
        ('log.info("Write to ilse.brandt@mail.example.")', "brandt"),
        ('log.info("Write to help@shop.org.")\nhelp = shop = org = 1', "shop.org"),
        ('log.info("Call +44 20 7946 0958 now")', "7946"),
        ('log.info("Connecting with password=tulips to %s", host)', "tulips"),
        ('url = "postgres://shop:tulips@db/shop"', "tulips"),
        ('PASSWORD = "tulips"', "tulips"),
        ('PASSWORD = "password123"', "password123"),
        ('connect(password="no more time")\nno = more = time = 1', "no more time"),
        ('password = os.getenv("DB_PASSWORD", "tulips")', "tulips"),
        ('owner = {"first_name": "Ilse", "last_name": "Brandt"}', "Brandt"),
        ('owner = {"full_name": "Ilse van der Brandt"}', "Brandt"),
        ('if user.username == "ibrandt": pass', "ibrandt"),
        ('user.set_password("tulips")', "tulips"),
        ('KEY = "Zk3qP9xT1mB7vLc2Rw8YhN4d"', "Zk3q"),
        ('print("Checksum 9f86d081884c7d659a2feaa0c55ad015 is wrong")', "9f86"),
        ('k = """-----BEGIN PRIVATE KEY-----\nsome words\n-----END PRIVATE KEY-----"""', "some words"),
    ],
)
def test_a_value_that_a_rule_would_hide_is_not_learned(learn, code, value):
    assert value in code
    assert value not in learn({"shop.py": code}).as_text()


def test_a_value_in_a_message_becomes_a_slot(learn):
    vocabulary = learn({"shop.py": 'log.info("Sent %s to ops@mail.example for %s", a, b)'})
    assert vocabulary.messages == {"Sent {a} to {} for {b}"}


@pytest.mark.parametrize(
    "message",
    [
        "User {x} logged in",
        "password reset for {x}",
        "user_id={id} token={token}",
        "Invalid password for user {user.name}",
        'message="{text}" from {email}',
        "Customer not found",
    ],
)
def test_a_rule_does_not_take_the_programs_own_words_or_slots(learn, message):
    assert learn({"shop.py": f"log.info(f'{message}')"}).messages == {message}


def test_a_label_under_a_personal_key_is_learned(learn):
    vocabulary = learn({"shop.py": 'PASSWORD_KEY = "password.key"\nform = {"email": "is not a valid address"}'})
    assert "password.key" in vocabulary.names
    assert vocabulary.texts == {"is not a valid address"}


def test_known_values_are_not_learned_even_if_the_code_uses_them(learn):
    vocabulary = learn({"shop.py": 'brandt = 1\nlog.info("Ask user Brandt first")'}, known=[("NAME", "Brandt")])
    assert vocabulary.messages == {"Ask user {} first"}
    assert "brandt" not in vocabulary.names


def test_the_rules_of_every_stream_apply_and_strict_mode_does_not(learn):
    stream = {"match": {"app": "gate"}, "patterns": [{"kind": "BADGE", "regex": "gate-[a-z]+"}]}
    policy = msgspec.convert({"mode": "closed", "strict": True, "streams": [stream]}, Policy)
    vocabulary = learn({"shop.py": 'gate = north = 1\nlog.info("Opened gate-north with mode=manual")'}, policy)
    assert vocabulary.messages == {"Opened {} with mode=manual"}
