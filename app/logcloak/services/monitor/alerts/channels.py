"""Sends one message by webhook, email, Slack or SMS. Secrets are read for each try, so a mended file works at once."""

import hmac
import logging
import smtplib
import ssl
from email.message import EmailMessage
from email.utils import formatdate

import msgspec
import requests

from logcloak.base.errors import ConfigError, UnavailableError, UpstreamError
from logcloak.base.outgoing import OutgoingSession, is_remote
from logcloak.config.alerts import Email, Slack, Sms, Webhook, is_http_url
from logcloak.config.section import read_secret
from logcloak.services.monitor.alerts.messages import Message, details, headline
from logcloak.services.monitor.outbox import RefusedError, check_status

log = logging.getLogger(__name__)

TIMEOUT = 10
SIGNATURE_HEADER = "X-Logcloak-Signature"

_SMS_LENGTH = 160
_SLACK_LENGTH = 2900


def send(channel: Webhook | Email | Slack | Sms, body: bytes, now: float) -> None:
    message: Message = msgspec.json.decode(body)
    match channel:
        case Webhook():
            secret = read_secret(channel.secret_file)
            headers = {SIGNATURE_HEADER: signature(secret, body, now)} if secret else {}
            _post(channel.url, body, channel.ca_file, {"X-Logcloak-Message": message["message_id"], **headers})
        case Email():
            _mail(channel, message, now)
        case Slack():
            _slack(channel, message)
        case Sms():
            _text(channel, message)


def signature(secret: str, body: bytes, now: float) -> str:
    """The time is signed too, so that a receiver can refuse a replay."""
    return f"t={int(now)},v1={hmac.new(secret.encode(), b'%d.%b' % (now, body), 'sha256').hexdigest()}"


def _post(url: str, body: bytes, ca_file: str | None, headers: dict[str, str]) -> None:
    headers = {"Content-Type": "application/json", "User-Agent": "logcloak", **headers}
    try:
        with (
            OutgoingSession(TIMEOUT, ca_file=ca_file, environment_proxy=is_remote, environment_ca=is_remote) as session,
            session.post(url, body, headers=headers, stream=True) as response,
        ):
            check_status(response.status_code)
    except requests.exceptions.SSLError:
        raise UpstreamError("TLS with the receiver failed. If it has a private CA, name that in ca_file.") from None
    except OSError:
        raise UnavailableError("The receiver cannot be reached, or did not answer in time.") from None


def _slack(channel: Slack, message: Message) -> None:
    url = read_secret(channel.url_file) or ""
    if not is_http_url(url):
        raise ConfigError(f"{channel.url_file} must hold the URL of a Slack incoming webhook.")
    title = headline(message)
    # Slack reads nothing in `plain_text` as a mention or a link. `text`, which notifications show, needs escaping.
    texts = (title, details(message)[:_SLACK_LENGTH])
    payload = {
        "text": title.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"),
        "mrkdwn": False,
        "unfurl_links": False,
        "blocks": [{"type": "section", "text": {"type": "plain_text", "text": text, "emoji": False}} for text in texts],
    }
    _post(url, msgspec.json.encode(payload), channel.ca_file, {})


def _mail(channel: Email, message: Message, now: float) -> None:
    mail = EmailMessage()
    # The library would decode what looks like an encoded word, line ends and all.
    mail["Subject"] = headline(message).replace("=?", "= ?")
    mail["From"], mail["To"] = channel.sender, ", ".join(channel.to)
    mail["Date"] = formatdate(now, usegmt=True)
    mail["Message-ID"] = f"<{message['message_id']}@{channel.sender.rpartition('@')[2]}>"
    mail["Auto-Submitted"] = "auto-generated"
    mail.set_content(details(message), cte="quoted-printable")
    try:
        with _connect(channel) as server:
            if channel.security == "starttls":
                server.starttls(context=ssl.create_default_context(cafile=channel.ca_file))
            if channel.username:
                server.login(channel.username, read_secret(channel.password_file) or "")
            refused = server.send_message(mail, channel.sender, channel.to)
    except smtplib.SMTPAuthenticationError:
        raise UpstreamError("The mail server refused the username or the password.") from None
    except smtplib.SMTPNotSupportedError:
        raise UpstreamError("The mail server offers no STARTTLS, or no sign-in. Check `security`.") from None
    except smtplib.SMTPRecipientsRefused:
        raise UpstreamError("The mail server refused every address in `to`.") from None
    except smtplib.SMTPDataError as error:
        raise RefusedError(f"The mail server refused a message with code {error.smtp_code}.") from None
    except smtplib.SMTPResponseException as error:
        raise UpstreamError(f"The mail server answered with code {error.smtp_code}.") from None
    except ssl.SSLError:
        raise UpstreamError("TLS with the mail server failed. Check `security` and ca_file.") from None
    except OSError:
        raise UnavailableError("The mail server cannot be reached, or did not answer in time.") from None
    if refused:
        log.error("The mail server refused %d of the addresses of the channel %s", len(refused), channel.label)


def _connect(channel: Email) -> smtplib.SMTP:
    # Left to itself, the library looks up this machine's name, which can take long where there is no resolver.
    name = channel.sender.rpartition("@")[2]
    if channel.security == "tls":
        context = ssl.create_default_context(cafile=channel.ca_file)
        return smtplib.SMTP_SSL(channel.host, channel.port, name, timeout=TIMEOUT, context=context)
    return smtplib.SMTP(channel.host, channel.port, name, timeout=TIMEOUT)


def _text(channel: Sms, message: Message) -> None:
    # It takes a while to load, and most sites send no SMS.
    import apprise

    # Its messages can quote the URL, which holds the provider's key.
    logging.getLogger("apprise").disabled = True
    notifier = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False, interpret_emojis=False))
    if not notifier.add(read_secret(channel.url_file) or ""):
        raise ConfigError(f"{channel.url_file} must hold an Apprise URL, such as twilio://SID:TOKEN@FROM/TO.")
    if not notifier.notify(body=headline(message)[:_SMS_LENGTH], body_format=apprise.NotifyFormat.TEXT):
        raise UpstreamError("The SMS provider cannot be reached, or refused the message.")
