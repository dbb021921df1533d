// Send each form to the program as one event, and keep the user's place when a part of the page is drawn anew.
"use strict";

const byId = (id) => document.getElementById(id);

function fieldsOf(form, button) {
  const fields = {};
  for (const [name, text] of new FormData(form, button)) (fields[name] ??= []).push(text);
  return fields;
}

// The settings go with every event, so that a result always follows from the settings in view.
function send(action, fields) {
  const settings = byId("go") ? fieldsOf(byId("settings")) : null;
  Shiny.setInputValue("form", { action, fields, settings }, { priority: "event" });
}

function goTo(id) {
  byId(id).focus({ preventScroll: true });
  byId(id).scrollIntoView();
}

function showWay() {
  const chosen = document.querySelector("[name=way]:checked").value;
  for (const way of document.querySelectorAll(".way")) way.hidden = way.id !== chosen;
}
showWay();

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target, button = event.submitter;
  send(button?.dataset.action ?? form.dataset.action, fieldsOf(form, button));
  const next = button?.dataset.next ?? form.dataset.next;
  if (next) goTo(next);
});

document.addEventListener("change", ({ target }) => {
  if (target.name === "way") showWay();
  if (target.form?.hasAttribute("data-live")) send(target.form.dataset.action, fieldsOf(target.form));
});

document.addEventListener("input", ({ target }) => {
  const panel = target.form?.dataset.action;
  if (byId(`${panel}-panel`)) send("edit", { panel: [panel] });
  const letter = target.dataset.names;
  if (!letter) return;
  for (const name of target.form.querySelectorAll(`[data-list=${letter}]`)) name.textContent = target.value || letter;
});

// This runs before Shiny starts an upload.
document.addEventListener("change", (event) => {
  const input = event.target;
  if (input.id !== "upload") return;
  const tooLarge = [...input.files].reduce((sum, file) => sum + file.size, 0) > Number(input.dataset.most);
  byId("too-large").hidden = !tooLarge;
  if (tooLarge) event.stopPropagation();
}, { capture: true });

document.addEventListener("click", async ({ target }) => {
  if (target.dataset.cancel) {
    send("cancel", { panel: [target.dataset.cancel] });
    target.closest(".panel").focus();
  }
  if (target.dataset.copy) {
    await navigator.clipboard.writeText(byId(target.dataset.copy).textContent);
    target.nextElementSibling.textContent = "Copied.";
  }
});

$(document).on("shiny:inputchanged", ({ name, value }) => {
  if (name === "upload" && value) goTo("step-2");
});

$(document).on("shiny:value", ({ target }) => {
  const focused = target.contains(document.activeElement) ? document.activeElement.id : "";
  const opened = [...target.querySelectorAll("details[open][id]")].map((one) => one.id);
  const observer = new MutationObserver(() => {
    observer.disconnect();
    for (const id of opened) byId(id)?.setAttribute("open", "");
    byId(focused)?.focus();
    // An observer of a value that drew nothing is still waiting too, and must not save the file a second time.
    const link = target.querySelector("[data-start]");
    link?.removeAttribute("data-start");
    link?.click();
  });
  observer.observe(target, { childList: true });
});

$(document).on("shiny:disconnected", () => {
  document.querySelector("main").remove();
  byId("stopped").hidden = false;
});
