"""Signing in through the identity provider."""

import msgspec
from flask import Blueprint, current_app, redirect, request, url_for
from flask.typing import ResponseReturnValue

from logcloak.base.errors import ForbiddenError, NotFoundError, UnauthorizedError, UpstreamError
from logcloak.events import emit as audit
from logcloak.events.catalogue.console import LoginFailure, LoginInitiated
from logcloak.services.console.admission import cookies
from logcloak.services.console.admission.access import start_session, strangers
from logcloak.services.console.admission.middleware import base_url
from logcloak.services.console.components import components
from logcloak.services.console.identity.oidc import Attempt, Provider
from logcloak.services.console.pages.sign_in import destination, form_page
from logcloak.services.web import allow

blueprint = Blueprint("single_sign_on", __name__, url_prefix="/sign-in/oidc")

_ATTEMPT_SECONDS = 600


# A link, not a form: the content policy lets no form lead to another site.
@blueprint.get("")
@allow(strangers)
def begin() -> ResponseReturnValue:
    provider = _provider()
    audit.emit(LoginInitiated(method="oidc"))
    try:
        url, attempt = provider.begin(base_url() + url_for(".finish"), destination())
    except UpstreamError as error:
        audit.emit(LoginFailure(method="oidc", reason="provider"))
        return form_page(error)
    if len(attempt.destination) > 2000:
        # A browser drops a cookie of over 4 KB, and the sign-in with it.
        attempt = msgspec.structs.replace(attempt, destination="/")
    cookies.write("oidc", components().store.seal("oidc", msgspec.json.encode(attempt)))
    return redirect(url)


@blueprint.get("/callback")
@allow(strangers)
def finish() -> ResponseReturnValue:
    provider, console = _provider(), components()
    kept = console.store.unseal("oidc", cookies.read("oidc"), _ATTEMPT_SECONDS)
    cookies.write("oidc", "")
    try:
        if kept is None:
            raise UnauthorizedError("This sign-in took too long, or was started in another browser. Start again.")
        attempt = msgspec.json.decode(kept, type=Attempt)
        identity = provider.finish(attempt, request.args)
    except (UnauthorizedError, UpstreamError) as error:
        audit.emit(LoginFailure(method="oidc", reason="provider"))
        return form_page(error)
    account = console.accounts.from_provider(identity.key, identity.name, identity.roles)
    if account and account.disabled:
        audit.emit(LoginFailure(method="oidc", reason="disabled"), actor=account.name)
        return form_page(ForbiddenError("Your account is disabled here. An admin can enable it."))
    if account is None or not account.roles:
        name_hash = console.store.keyed_hash("name", identity.key)[:16]
        failure = LoginFailure(method="oidc", reason="no_role", name_hash=name_hash)
        audit.emit(failure, actor=account.name if account else None)
        return form_page(ForbiddenError("The identity provider gives you no role here. Ask its admin for one."))
    start_session(account, "oidc")
    return redirect(attempt.destination, 303)


def _provider() -> Provider:
    provider: Provider | None = current_app.extensions["oidc"]
    if provider is None:
        raise NotFoundError("No identity provider is set up. To add one, see [console.oidc] in the docs.")
    return provider
