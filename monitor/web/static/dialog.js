// A dialog that says what will happen, sends it, and shows that it waits and why it failed.

import { explain } from "./api.js";
import { el } from "./dom.js";

export const field = (title, input) => el("label", title, input);

/** `options` maps values to words. One that is `required` starts with nothing chosen. */
export function select(name, options, { required = false } = {}) {
  const choices = Object.entries(options).map(([value, text]) => el("option", { value }, text));
  return el("select", { name, required }, required && el("option", { value: "" }, "Choose…"), choices);
}

/** `send` gets the fields by name. */
export function ask(title, consequence, fields, send, { final = false } = {}) {
  const problem = el("p.problem", { role: "alert" });
  const confirm = el(final ? "button.primary.final" : "button.primary", title);
  const cancel = el("button", { type: "button", autofocus: final, onclick: () => dialog.close() }, "Cancel");
  const form = el("form", el("h2", title), el("p", consequence), fields, problem, el("div.buttons", cancel, confirm));
  const dialog = el("dialog", { "aria-label": title, onclose: () => dialog.remove() }, form);
  const wait = (waiting) => {
    for (const control of form.elements) control.disabled = waiting && control !== cancel;
    form.ariaBusy = String(waiting);
    confirm.textContent = waiting ? "Working…" : title;
    cancel.textContent = waiting ? "Hide" : "Cancel";
  };
  form.onsubmit = async (submit) => {
    submit.preventDefault();
    const given = Object.fromEntries(new FormData(form));
    problem.textContent = "";
    wait(true);
    try {
      await send(given);
      dialog.close();
      dispatchEvent(new Event("choose"));
    } catch (error) {
      problem.textContent = explain(error);
      wait(false);
      if (!dialog.open) open();
    }
  };
  const open = () => {
    document.body.append(dialog);
    dialog.showModal();
  };
  open();
}
