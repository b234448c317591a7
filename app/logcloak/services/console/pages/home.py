"""The home route, which leads to the first page that the person may open."""

from flask import Blueprint, redirect, url_for
from flask.typing import ResponseReturnValue

from logcloak.services.console.admission.access import signed_in
from logcloak.services.console.display import navigation
from logcloak.services.web import allow

blueprint = Blueprint("home", __name__)


@blueprint.get("/")
@allow(signed_in)
def start() -> ResponseReturnValue:
    return redirect(url_for(next((entry.endpoint for entry in navigation.entries()), "account.show")))
