"""One tab of the browser: its data, its settings, and what each button does. Tabs share nothing."""

from collections.abc import Callable
from functools import partial
from typing import Any

from shiny import Inputs, Outputs, Session, reactive, render, ui
from starlette.requests import Request
from starlette.responses import Response

from mse.app import bringing
from mse.app.answers import TITLES, answer
from mse.app.bringing import Data
from mse.app.confirming import preview
from mse.app.controls import Fields, fields_of
from mse.app.downloads import download
from mse.app.panels import Panel
from mse.app.views import view
from mse.errors import MSEError


class Tab:
    """The state of a tab. The browser sends each form as one event, together with the settings of step 2."""

    def __init__(self, inputs: Inputs, outputs: Outputs, session: Session, data: Data | None) -> None:
        self._outputs, self._session = outputs, session
        self.data: Data | None = None
        self.settings: Fields = {}
        self.panels = {name: Panel() for name in ("preview", *TITLES, "download")}
        self.taken = reactive.Value("estimate")
        # The columns that the controls of step 2 offer. The controls are drawn anew only when these change.
        self.columns: reactive.Value[Any] = reactive.Value(None)

        self._show("controls", self._controls)
        self._show("takeaway", self._takeaway)
        for name, panel in self.panels.items():
            self._show(f"{name}_status", partial(self._status, panel))
            self._show(f"{name}_result", self._link if name == "download" else partial(self._result, panel))
            session.on_ended(panel.cancel)
        _on(inputs.upload, lambda uploads: self._bring(partial(bringing.from_uploads, uploads)))
        _on(inputs.form, lambda event: self._act(event["action"], event["fields"], event["settings"]))
        _on(self.panels["preview"].result, self._offer_columns)
        if data is not None:
            self._bring(lambda: data)

    def _act(self, action: str, fields: Fields, settings: Fields | None) -> None:
        if action == "cancel":
            self.panels[fields["panel"][0]].clear("Cancelled. Your settings are kept.")
            return
        if action == "edit":
            # A result must not stand beneath a form that says something else. A fault stays, as a guide to the edit.
            panel = self.panels[fields["panel"][0]]
            panel.clear(panel.fault())
            return
        if settings is not None:
            # The form holds no answer while step 2 shows no question, and that is no change by the user.
            settings = {"reading": self.settings.get("reading", ()), **settings}
            if _filled(settings) != _filled(self.settings):
                self._read(settings, keep_preview=True)
        if action == "paste":
            self._bring(partial(bringing.from_paste, fields["cells"][0]))
        elif action == "counts":
            self._bring(partial(bringing.from_counts, fields["name"], fields["count"]))
        elif action == "example":
            self._bring(partial(bringing.from_example, fields["example"][0]))
        elif action == "reset":
            self.columns.set(None)
            self._read(fields_of(self.data.settings or {}) if self.data else {})
        elif action in TITLES:
            self.panels[action].start(partial(answer, action, self.data, self.settings, fields))
            self._take(action)
        elif action == "take":
            self._take(fields["answer"][0])
        elif action == "download" and self._answers():
            self.panels[action].start(partial(download, self._answers()[self._taken()], self.data, fields))

    def _bring(self, bring: Callable[[], Data]) -> None:
        # The user's settings outlast a file, but a choice among its readings and an example's settings do not.
        kept = {name: texts for name, texts in self.settings.items() if name != "reading"}
        if self.data is not None and self.data.settings is not None:
            kept = {}
        self.columns.set(None)
        try:
            self.data = bring()
        except MSEError as error:
            self.data = None
            self._read(kept)
            self.panels["preview"].clear(str(error))
        else:
            self._read(kept if self.data.settings is None else fields_of(self.data.settings))

    def _read(self, settings: Fields, keep_preview: bool = False) -> None:
        """Read the data anew, and take away every figure that came from other data or settings."""
        self.settings = settings
        for name, panel in self.panels.items():
            if name not in ("preview", "plan"):
                panel.clear()
        if self.data is not None:
            self.panels["preview"].start(partial(preview, self.data, settings), keep_preview)

    def _take(self, name: str) -> None:
        self.taken.set(name)
        self.panels["download"].clear()

    def _offer_columns(self, shown: Any) -> None:
        if self.columns() != (shown.columns, shown.free):
            self.columns.set((shown.columns, shown.free))

    def _answers(self) -> dict[str, Any]:
        return {name: self.panels[name].result() for name in TITLES if self.panels[name].result() is not None}

    def _taken(self) -> str:
        return self.taken() if self.taken() in self._answers() else next(iter(self._answers()))

    def _show(self, name: str, html: Callable[[], str]) -> None:
        def output() -> ui.HTML:
            return ui.HTML(html())

        # Shiny names an output after its function.
        output.__name__ = name
        self._outputs(suspend_when_hidden=False)(render.ui(output))

    def _status(self, panel: Panel) -> str:
        return view("status", progress=panel.progress(), fault=panel.fault())

    def _result(self, panel: Panel) -> str:
        return view("foretold", sentences=panel.foretold()) if panel.result() is None else str(panel.result().html)

    def _controls(self) -> str:
        if self.columns() is None:
            return ""
        columns, free = self.columns()
        return view("settings", columns={"any": columns, "free": free}, fields=self.settings)

    def _takeaway(self) -> str:
        answers = self._answers()
        if not answers:
            return ""
        titles = {name: TITLES[name] for name in answers}
        data = None if self._taken() == "plan" else self.data
        return view("takeaway", titles=titles, taken=self._taken(), answer=answers[self._taken()], data=data)

    def _link(self) -> str:
        file = self.panels["download"].result()
        if file is None:
            return ""

        def respond(_request: Request) -> Response:
            headers = {"Content-Disposition": f'attachment; filename="{file.name}"'}
            return Response(file.content, headers=headers, media_type="application/octet-stream")

        return view("link", address=self._session.dynamic_route("download", respond), name=file.name)


def _on(value: reactive.Value[Any], act: Callable[[Any], None]) -> None:
    """Act on each new value but None."""
    reactive.effect(reactive.event(value)(lambda: act(value())))


def _filled(fields: Fields) -> dict[str, set[str]]:
    return {name: set(texts) - {""} for name, texts in fields.items() if any(texts)}
